using LHGstore.Analytics.Fraud;

namespace LHGstore.Worker.Pipeline;

/// <summary>
/// Stands between a shard's detector and the output for the length of one lease. An id that the topics already know is
/// held back while the shard catches up, since a replay passes through states that are long gone; then the difference
/// is sent, once. Any other id passes straight through.
/// </summary>
internal sealed class Reconciler
{
    private const int IdsPerStep = 32;

    private static readonly PublishedResult Absent = new(null, long.MinValue);

    private readonly Detector _detector;
    private readonly Action<FraudResult> _publish;
    private readonly Dictionary<string, PublishedResult> _held;
    private readonly Dictionary<string, ResultStatus> _endings = new(StringComparer.Ordinal);
    private readonly Queue<string> _toSettle = new();

    /// <param name="detector">What stands in truth.</param>
    /// <param name="published">What the topics say. The reconciler keeps it.</param>
    /// <param name="publish">Sends a message.</param>
    public Reconciler(Detector detector, Dictionary<string, PublishedResult> published, Action<FraudResult> publish)
    {
        (_detector, _held, _publish) = (detector, published, publish);

        // Results that nobody has heard of need not wait.
        foreach (var result in detector.Book.All)
        {
            if (_held.TryAdd(result.Id, Absent))
            {
                _toSettle.Enqueue(result.Id);
            }
        }
    }

    public bool HasCaughtUp { get; private set; }

    /// <summary>Whether messages are due that <see cref="Step"/> has yet to send.</summary>
    public bool HasBacklog => _toSettle.Count > 0;

    public void OnResult(FraudResult message, FraudResult? last)
    {
        // The owner's earlier messages may have landed after an intruder's, so there is no known state to hold this against.
        if (!_held.TryGetValue(message.Id, out var known) || known.IsIntruder)
        {
            _held.Remove(message.Id);
            _publish(message);
            return;
        }

        _endings[message.Id] = message.Status;
        if (message.Status == ResultStatus.Expired && last is not null)
        {
            ReportExpired(last);
        }
    }

    /// <summary>A result formed and aged out unseen. It is reported, unless the topics show that it has been.</summary>
    public void ReportExpired(FraudResult last)
    {
        var known = _held.GetValueOrDefault(last.Id, Absent);
        if (known.Json is not null || (known != Absent && (last.EarliestTime ?? long.MinValue) < known.Horizon))
        {
            _endings[last.Id] = ResultStatus.Expired;
            return;
        }

        _publish(last with { Status = ResultStatus.Raised });
        _publish(last.Ended(ResultStatus.Expired));
        if (_held.ContainsKey(last.Id))
        {
            _held[last.Id] = known with { Horizon = (last.EarliestTime ?? long.MinValue) + 1 };
        }
    }

    /// <summary>The shard has read to where the input ended when the lease began, and has run a pass since.</summary>
    public void CatchUp()
    {
        HasCaughtUp = true;

        // Rings last: how one ended follows from how its results did.
        foreach (var id in _held.Keys.OrderBy(id => id.StartsWith(RuleNames.Ring, StringComparison.Ordinal)))
        {
            _toSettle.Enqueue(id);
        }
    }

    /// <summary>Another writer has written these ids. Each gets the owner's word again.</summary>
    public void Correct(Dictionary<string, PublishedResult> intruders)
    {
        foreach (var (id, published) in intruders)
        {
            _held[id] = published;
            if (HasCaughtUp)
            {
                _toSettle.Enqueue(id);
            }
        }
    }

    public bool Step()
    {
        var worked = HasBacklog;
        for (var i = 0; i < IdsPerStep && _toSettle.TryDequeue(out var id); i++)
        {
            if (_held.TryGetValue(id, out var published) && (HasCaughtUp || published.Json is null))
            {
                _held.Remove(id);
                Settle(id, published);
            }
        }

        if (worked && HasCaughtUp && !HasBacklog)
        {
            _held.TrimExcess();
            _endings.Clear();
        }

        return worked;
    }

    private void Settle(string id, PublishedResult published)
    {
        var standing = published.Standing;
        if (standing is not null && !published.IsIntruder && _detector.TryAdopt(standing))
        {
            return;
        }

        if (_detector.Book.Describe(id) is { } truth)
        {
            _publish(truth with { Status = standing is null ? ResultStatus.Raised : ResultStatus.Updated });
        }
        else if (standing is not null)
        {
            _publish(standing.Ended(_endings[id] = EndingOf(standing)));
        }
    }

    private ResultStatus EndingOf(FraudResult standing)
    {
        if (_endings.TryGetValue(standing.Id, out var seen) && seen is ResultStatus.Expired or ResultStatus.Retracted)
        {
            return seen;
        }

        var hasAged = standing.EarliestTime < _detector.Ledger.Horizon
            || (standing.Ring is { Results: [_, ..] results } && results.All(id => _endings.GetValueOrDefault(id) == ResultStatus.Expired));
        return hasAged ? ResultStatus.Expired : ResultStatus.Retracted;
    }
}
