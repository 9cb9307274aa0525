using LHGstore.Analytics.Cluster;
using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Checkpoints;
using LHGstore.Worker.Delivery;
using LHGstore.Worker.Scoring;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Pipeline;

/// <summary>
/// One graph with its input offsets, its checkpoints and its output. One thread drives it, and nothing here knows
/// of Kafka, so a simulation can drive it too. It blocks only on a cluster's parts. It starts as a standby.
/// </summary>
internal sealed partial class Shard : IDetectorListener, IAsyncDisposable
{
    /// <summary>
    /// At the memory budget, a batch or a pass under way may still raise this many results before it waits too.
    /// </summary>
    private const int ResultsOverBudget = 5000;

    /// <summary>In a backlog, no partition leads another by more than the retention divided by this.</summary>
    private const int LeadsPerRetention = 8;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(50);

    private readonly ShardServices _services;
    private readonly ILogger _logger;
    private readonly ICheckpointStorage? _storage;
    private readonly ShardCheckpoints? _checkpoints;
    private readonly InputProgress _input;
    private readonly ShardOutput _output;
    private readonly CaseFeed _cases;
    private readonly Scorer? _scorer;
    private readonly ClockWatch _clock;
    private UnfinishedBatch? _batch;
    private long _resultsUnderBudget;
    private volatile int[] _ahead = [];
    private volatile string? _outputWaitsFor;
    private IReadOnlyDictionary<int, long>? _ends;
    private (IReadOnlyDictionary<int, long> Offsets, long StartedAt)? _pass;
    private GraphStats? _lastPass;
    private long _lastPassAt;
    private long _lastTickAt;
    private long _cutSearches;
    private volatile ShardStatus _status;

    public int? Partition { get; }

    public Detector Detector { get; }

    /// <summary>Null where no checkpoint was loaded.</summary>
    public IReadOnlyDictionary<int, long>? RestoredOffsets { get; }

    /// <summary>The last record before each of those offsets, where the checkpoint names it.</summary>
    public IReadOnlyDictionary<int, LastRecord> RestoredRecords { get; }

    /// <summary>The id of the topic that the offsets are of.</summary>
    public string? TopicId { get; private set; }

    /// <summary>Any thread may read it.</summary>
    public ShardStatus Status => _status;

    /// <summary>The input partitions that should wait for others to catch up in time. Any thread may read it.</summary>
    public IReadOnlyList<int> Ahead => _ahead;

    /// <summary>A batch is in the ledger, and <see cref="Step"/> has yet to finish its searches.</summary>
    public bool IsInBatch => _batch is not null;

    public bool CanTakeBatch =>
        !IsInBatch && !Detector.IsSearching && !_output.IsFull && !_services.Memory.Check() && !IsHeldByParts
        && !Detector.IsExpiryOverdue;

    /// <summary>The one thing that keeps it from taking a batch, as of its last tick; or null.</summary>
    public string? WaitingFor => _services.Memory.IsReached ? "free memory"
        : _status.IsShortOfMemory ? "free memory on another member"
        : _outputWaitsFor;

    /// <summary>A checkpoint is under way, and is not held up by a batch that waits for memory.</summary>
    public bool IsCheckpointing =>
        !IsLost && _checkpoints is { Writer.IsWriting: true }
        && (!(IsInBatch || Detector.IsSearching) || HasMemoryToWork());

    /// <summary>
    /// No batch or pass is pending that can go on, and all that is due has been published and acknowledged.
    /// </summary>
    public bool IsQuiet =>
        _ends is null || IsLost || ((!(IsInBatch || Detector.IsPassPending) || !HasMemoryToWork()) && _output.IsQuiet);

    /// <summary>Its status shows every offset that it has read as delivered, or it is a standby.</summary>
    public bool HasDelivered => IsLost || !_output.IsOwner || _status.Delivered == _input.Offsets;

    /// <summary>Declares input partitions, before their first batch.</summary>
    /// <param name="starts">The offset that each is read from.</param>
    /// <param name="topicId">The id of their topic.</param>
    /// <param name="ends">Where the input ends now, if the shard must read that far to count as caught up.</param>
    public void Track(IReadOnlyDictionary<int, long> starts, string? topicId, IReadOnlyDictionary<int, long>? ends)
    {
        (TopicId, _ends) = (topicId, ends ?? _ends);
        foreach (var (partition, next) in starts)
        {
            // A batch under way may hold an offset that this one replaces.
            _batch?.Progress.RemoveAll(progress => progress.Partition == partition);
            _input.Note(new PartitionProgress(partition, next, Unread: null), Detector.Ledger.Clock);
        }

        UpdateStatus();
    }

    public void StandBy()
    {
        _output.StandBy();
        UpdateStatus();
    }

    /// <param name="lease">The right to publish.</param>
    /// <param name="published">The output topics, read to their end since the lease began.</param>
    /// <param name="ends">Where the input ended after that: no earlier owner's message rests on anything later.</param>
    public void TakeOver(Lease lease, TopicContents published, IReadOnlyDictionary<int, long> ends)
    {
        _ends = ends;
        _output.TakeOver(lease, published);
        UpdateStatus();
    }

    public void NoteCommitted(IReadOnlyDictionary<int, long> committed) => _output.Committed = committed;

    public void Correct(TopicContents intruders) => _output.Correct(intruders);

    /// <summary>
    /// A standby learns the flags that the input topic may have dropped. An owner has them by its takeover.
    /// </summary>
    public void OfferFlags(TopicContents published) => _output.OfferFlags(published);

    /// <summary>
    /// Takes a batch, while it <see cref="CanTakeBatch"/>. One that is long to search leaves it
    /// <see cref="IsInBatch"/>.
    /// </summary>
    public void Apply(ShardBatch batch)
    {
        try
        {
            var rounds = _services.Rounds.Rounds;
            BeginBatch(batch);
            _services.Rounds.Batches += batch.Input.Events.Count > 0 ? 1 : 0;
            _services.Rounds.BatchRounds += _services.Rounds.Rounds - rounds;
        }
        catch (PartsLostException lost)
        {
            _lostBecause = lost.Message;
        }
    }

    /// <summary>Does a little of whatever is pending.</summary>
    /// <returns>False if there is nothing to do until a batch, an acknowledgement or some time has come.</returns>
    public bool Step()
    {
        try
        {
            // Before its partitions are declared, a checkpoint would have no offsets.
            var (rounds, wasSearching) = (_services.Rounds.Rounds, Detector.IsSearching);
            var worked = _ends is not null && !IsLost && DoPendingWork();
            _services.Rounds.BatchRounds += wasSearching ? _services.Rounds.Rounds - rounds : 0;
            return worked;
        }
        catch (PartsLostException lost)
        {
            _lostBecause = lost.Message;
            return false;
        }
    }

    private void BeginBatch(ShardBatch batch)
    {
        var events = batch.Input.Events;
        _output.ReceivedAt = batch.ReceivedAt;
        var admissions = Detector.Begin(events);
        _services.Counters.CountBatch(batch.Input, admissions);
        var scores = _scorer?.Follow(events, admissions) ?? [];
        byte[]? Bytes(TextRange? range) => range is { } some ? events[some].ToArray() : null;
        var letters = batch.Input.Rejections.ConvertAll(each => new DeadLetter(
            each.Origin.Source, each.Origin.Partition, each.Origin.Offset, Bytes(each.Origin.Key),
                Bytes(each.Origin.Value), each.Reason));
        _batch = new UnfinishedBatch(events.Count, [.. letters, .. scores], [.. batch.Progress]);
        FinishBatchIfSearched();
    }

    private bool DoPendingWork()
    {
        if (_services.Time.GetElapsedTime(_lastTickAt) >= Tick)
        {
            OnTick();
        }

        var worked = false;
        if (_output.HasFlagsToRestore && !IsInBatch && HasReachedEnds(_input.Offsets))
        {
            worked = true;
            _output.RestoreFlags();
        }
        else if ((_output.IsCatchingUp || _cases.NeedsPass) && !IsInBatch && !Detector.IsPassPending
            && HasReachedEnds(_input.Offsets))
        {
            Detector.RequestPass();
        }

        _cases.Pace(isInHurry: _output.IsCatchingUp && HasReachedEnds(_input.Offsets));
        DecideOnWaiting();
        Detector.IsPassHeld = _services.Output.IsBusy;
        Detector.Cases?.Trusted = _services.Trusted();
        var passSince = Detector.IsPassPending && !Detector.IsSearching ? _parts?.Now : null;
        worked |= !_output.IsFull && HasMemoryToWork() && Detector.Step();
        _parts?.NotePassWork(passSince);
        FinishBatchIfSearched();
        _clock.Look();
        worked |= _output.Step();
        return StepCheckpoint(records: 1) || worked;
    }

    public void BeginCheckpoint() => (_ends is null ? null : _checkpoints)?.Begin(
        () => (_input.Offsets, Detector.Ledger.Horizon),
        () =>
        {
            var mark = _output.Mark(_input.Offsets);
            var topic = _services.Settings.Kafka.Topics.Transactions;
            return new InputCut(topic, TopicId, _input.Offsets, _input.LastRecords(), () => mark.IsPassed)
            {
                Scores = _scorer?.Evidence?.ForCheckpoint(),
            };
        });

    /// <summary>Only now do its offsets count as read, so only now may its messages be let go with them.</summary>
    private void FinishBatchIfSearched()
    {
        if (_batch is not { } batch || Detector.IsSearching)
        {
            return;
        }

        (_batch, _output.ReceivedAt) = (null, null);
        batch.Messages.ForEach(_output.Send);
        batch.Progress.ForEach(progress => _input.Note(progress, Detector.Ledger.Clock));
        DecideOnWaiting();
        Detector.KeepPace(batch.Events);
        _clock.Look();
        FindAhead();
        StepCheckpoint(2 * batch.Events);
    }

    /// <summary>Catching up makes the slower partitions' transfers late, so only the cut asks for it.</summary>
    private bool StepCheckpoint(int records)
    {
        var worked = !IsInBatch && !Detector.IsSearching && (_checkpoints?.Writer.Step(records) ?? false);
        if (_checkpoints is { Writer.AwaitsCatchUp: true })
        {
            Detector.RequestCatchUp();
        }

        return worked;
    }

    /// <summary>
    /// The pass by which an owner corrects the topics must miss nothing that its predecessor has sent.
    /// </summary>
    private void DecideOnWaiting() => Detector.MayWait = !(_output.IsCatchingUp && HasReachedEnds(_input.Offsets));

    private void FindAhead() =>
        _ahead = Detector.Ledger.Clock.FindAhead(Detector.Ledger.Retention / LeadsPerRetention, Detector.AreManyWaiting);

    private bool HasMemoryToWork()
    {
        var isReached = _services.Memory.Check();
        _resultsUnderBudget = isReached ? _resultsUnderBudget : Detector.Book.Count;
        return Detector.Book.Count - _resultsUnderBudget <= ResultsOverBudget;
    }

    private void UpdateStatus()
    {
        var ledger = Detector.Ledger;
        _status = new ShardStatus(Partition, _output.IsOwner ? ShardRole.Owner : ShardRole.Standby)
        {
            IsCaughtUp = _output.IsOwner ? _output.HasReconciled : HasReachedEnds(_input.Offsets),
            Offsets = _input.Offsets,
            Delivered = _output.Delivered,
            IsShortOfMemory = _parts?.IsFull ?? false,
            Accounts = Detector.Remote?.Status.Accounts ?? ledger.Accounts.Count,
            Transfers = ledger.StandingCount,
            ReservedBytes = ledger.ReservedBytes + Detector.Book.ReservedBytes
                + (_scorer?.ReservedBytes ?? 0) + (Detector.Remote?.Contacts.ReservedBytes ?? 0),
            IdFileBytes = ledger.Transfers.IdFileBytes,
            Clock = _clock.Clock,
            FutureTimes = ledger.Clock.FutureTimes,
            LastPass = _lastPass,
            StandingByRule = Detector.Book.CountByRule.ToDictionary(),
            Cases = Detector.Cases,
            CheckpointedAt = _checkpoints?.CheckpointedAt,
        };
    }

    void IDetectorListener.OnResult(FraudResult message, FraudResult? last)
    {
        _services.Counters.NoteResult(message, Partition);
        _output.Send(message, last);
    }

    void IDetectorListener.OnSearchCut(string rule, string origin)
    {
        _cutSearches++;
        _services.Counters.CountCut(rule, origin);
    }

    void IDetectorListener.OnResultLeftOut(string rule)
    {
        _cutSearches++;
        _services.Counters.CountLeftOut(rule);
    }

    void IDetectorListener.OnPassStarted()
    {
        _pass = (_input.Offsets, _lastPassAt = _services.Time.GetTimestamp());
        _output.BeginPass();
        if (_output.IsCatchingUp)
        {
            _cases.AwaitPass();
        }
    }

    void IDetectorListener.OnPassFinished(GraphStats stats)
    {
        var (offsets, startedAt) = _pass ?? throw new InvalidOperationException("A pass finished that never started.");
        _lastPass = stats;
        _parts?.EndPass();
        _services.Counters.NotePass(_services.Time.GetElapsedTime(startedAt));
        var message = new StatsMessage(stats, Partition, offsets, _cutSearches, _services.Time.GetUtcNow());
        _output.FinishPass(message, HasReachedEnds(offsets));
    }

    /// <summary>The folder stays locked until a write that is under way has ended.</summary>
    public async ValueTask DisposeAsync()
    {
        _scorer?.Dispose();
        Detector.Dispose();
        await (_checkpoints?.Writer.PendingWrite ?? Task.CompletedTask)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _storage?.Dispose();
    }

    private bool HasReachedEnds(IReadOnlyDictionary<int, long> offsets) =>
        _ends is not null && InputProgress.HasReached(offsets, _ends);

    private void OnTick()
    {
        _lastTickAt = _services.Time.GetTimestamp();
        _outputWaitsFor = _output.IsFull ? _output.WaitingFor : null;
        FindAhead();
        _output.MarkIfMoved(_input.Offsets);
        var sincePass = _services.Time.GetElapsedTime(_lastPassAt);
        if (!Detector.IsPassPending && sincePass >= _services.Settings.Analytics.Interval
            && !(sincePass < _parts?.LeastPassInterval))
        {
            Detector.RequestPass();
        }

        if (_checkpoints?.IsDue(Detector.AreSearchesWaiting) == true)
        {
            BeginCheckpoint();
        }

        FollowParts();
        UpdateStatus();
    }

    private sealed record UnfinishedBatch(int Events, List<OutputMessage> Messages, List<PartitionProgress> Progress);
}
