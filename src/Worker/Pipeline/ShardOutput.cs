using LHGstore.Analytics.Fraud;

namespace LHGstore.Worker.Pipeline;

/// <summary>All that leaves one shard, as its owner or as a standby.</summary>
internal sealed class ShardOutput(Detector detector, int? partition, ShardServices services)
{
    private readonly Outbox _outbox = new();
    private (Lease Lease, Reconciler Reconciler)? _owner;
    private StatsMessage? _waitingStats;
    private IReadOnlyDictionary<int, long>? _marked;
    private bool _hasHeldSinceMark;
    private long? _reconciledBy;

    /// <summary>The offsets that the group has committed.</summary>
    public IReadOnlyDictionary<int, long> Committed { get; set; } = new Dictionary<int, long>();

    /// <summary>Set while a batch is applied.</summary>
    public long? ReceivedAt { get; set; }

    public IReadOnlyDictionary<int, long>? Delivered => _outbox.Delivered;

    public bool IsOwner => _owner is { Lease.IsLost: false };

    public bool IsCatchingUp => _owner is { Reconciler.HasCaughtUp: false };

    /// <summary>Under this lease, the topics have been brought to agree with the graph.</summary>
    public bool HasReconciled => _reconciledBy <= services.Output.Acknowledged;

    public bool IsFull => _outbox.IsFull || services.Output.IsFull;

    public bool IsQuiet =>
        _owner is not var (_, reconciler) || (!reconciler.HasBacklog && _waitingStats is null && services.Output.Acknowledged == services.Output.Published);

    public void StandBy()
    {
        (_owner, _waitingStats, _marked, _reconciledBy) = (null, null, null, null);
        _outbox.ForgetLease();
    }

    public void TakeOver(Lease lease, Dictionary<string, PublishedResult> published)
    {
        StandBy();
        var reconciler = new Reconciler(detector, published, result =>
        {
            services.Counters.CountPublished(result);
            services.Output.Publish(new ResultMessage(result, partition, detector.Ledger.Horizon, ReceivedAt), lease);
        });
        _owner = (lease, reconciler);
        foreach (var message in _outbox.Held)
        {
            if (message is ResultMessage expired)
            {
                reconciler.ReportExpired(expired.Result);
            }
            else
            {
                services.Output.Publish(message, lease);
            }
        }
    }

    public void Correct(Dictionary<string, PublishedResult> intruders) => _owner?.Reconciler.Correct(intruders);

    public void Send(FraudResult message, FraudResult? last)
    {
        if (message.Status == ResultStatus.Expired && last is not null)
        {
            Hold(new ResultMessage(last, partition, detector.Ledger.Horizon));
        }

        _owner?.Reconciler.OnResult(message, last);
    }

    public void Send(DeadLetter letter)
    {
        Hold(letter);
        if (_owner is var (lease, _))
        {
            services.Output.Publish(letter, lease);
        }
    }

    /// <param name="stats">Sent after any differences that this pass sets off.</param>
    /// <param name="hasReachedEnds">Whether the pass saw the input as far as it went when the lease began.</param>
    public void FinishPass(StatsMessage stats, bool hasReachedEnds)
    {
        if (_owner is var (_, reconciler))
        {
            _waitingStats = stats;
            if (hasReachedEnds && !reconciler.HasCaughtUp)
            {
                reconciler.CatchUp();
            }
        }
    }

    public Mark Mark(IReadOnlyDictionary<int, long> offsets)
    {
        (_marked, _hasHeldSinceMark) = (offsets, false);
        return _outbox.AddMark(offsets);
    }

    public void MarkIfMoved(IReadOnlyDictionary<int, long> offsets)
    {
        if ((_hasHeldSinceMark || !ReferenceEquals(offsets, _marked)) && _outbox.HasRoomForMark)
        {
            Mark(offsets);
        }
    }

    public bool Step()
    {
        if (_owner is not var (lease, reconciler))
        {
            _outbox.AdvanceAsStandby(Committed);
            return false;
        }

        var worked = !services.Output.IsFull && reconciler.Step();
        if (!reconciler.HasBacklog && _waitingStats is not null)
        {
            services.Output.Publish(_waitingStats, lease);
            _waitingStats = null;
            _reconciledBy ??= reconciler.HasCaughtUp ? services.Output.Published : null;
        }

        _outbox.AdvanceAsOwner(services.Output, lease, hasSentAll: !reconciler.HasBacklog);
        return worked;
    }

    private void Hold(OutputMessage message)
    {
        _outbox.Hold(message);
        _hasHeldSinceMark = true;
    }
}
