using System.Diagnostics;
using Confluent.Kafka;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Hosting;

/// <summary>
/// Keeps the shards that this member holds in step with its group and with the topics. One thread calls
/// <see cref="Turn"/> over and over. A turn asks each question once for all shards, and a request that fails is simply
/// made again in a later turn.
/// </summary>
internal sealed class Supervisor(
    WorkerParts parts, ShardServices services, ClusterRole? cluster, string member, CancellationToken loading)
{
    private const int WholeTopic = OwnerBook.WholeTopic;

    private static readonly TimeSpan PollTime = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan PollTimeWithPartsOnly = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan ExchangeEvery = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LookEvery = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LookAgainAfter = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan TimeToReadStats = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan OwnerSilence = TimeSpan.FromSeconds(5);

    private readonly WorkerSettings _settings = services.Settings;
    private readonly ShardLoader _loader = new(services, loading);
    private readonly OutputLayout _layout = new(parts, services.Logger);
    private readonly Readiness _readiness = new(parts, services.Memory, cluster);
    private readonly Dictionary<int, HeldShard> _held = [];
    private readonly Dictionary<int, Task> _releasing = [];
    private long _exchangedAt;
    private long _lookedAt;
    private int _failuresAtLook;
    private bool _hasLookHelped = true;
    private long? _followingSince;
    private bool _hasAskedToJoin;
    private bool _isStopping;
    private volatile WorkerStatus? _status;

    public WorkerStatus? Status => _status;

    /// <summary>A member of a cluster that is stopping waits while this holds.</summary>
    public bool IsNeededByOwner => _held.Count == 0 && cluster is { IsNeeded: true };

    private bool IsWholeTopic => _settings.Store.Scope == StoreScope.Topic;

    private string Input => parts.Topics.Input.Name;

    private IEnumerable<HeldShard> Reading => _held.Values.Where(held => held.Input.IsReading);

    private bool IsAnyWaiting => _followingSince is null || _layout.HasLostRecords
        || _held.Values.Any(held => !held.Input.IsReading || held.NeedsOutputEnds || held.CanTakeOver);

    public void Start()
    {
        if (IsWholeTopic)
        {
            Hold(_loader.LoadWholeTopic());
        }
    }

    public void Turn()
    {
        parts.Connections.ThrowIfFatal();
        parts.Member.Poll(cluster is { IsOwner: false } && _held.Count == 0 ? PollTimeWithPartsOnly : PollTime);
        if (cluster is not null)
        {
            HoldClusterShard(cluster);
        }
        else if (!_isStopping && !IsWholeTopic)
        {
            HoldAssignedShards();
        }

        FollowLeases();
        if (IsLookDue())
        {
            // After the poll: so no answer is older than the lease that it serves.
            _failuresAtLook = parts.Connections.Failures;
            _hasLookHelped = Look() && Try(StartInputs) && AskOutputEnds();
            _lookedAt = Stopwatch.GetTimestamp();
        }

        if (!_hasAskedToJoin && !_isStopping && ShouldJoin())
        {
            parts.Member.Join();
            _hasAskedToJoin = true;
        }
        else if (_hasAskedToJoin && cluster is not null && (!cluster.MayOwn || (_isStopping && _held.Count == 0)))
        {
            parts.Member.Leave();
            _hasAskedToJoin = false;
        }

        if (_readiness.IsKafkaAnswering)
        {
            CloseGaps();
            TakeOver();
            if (Stopwatch.GetElapsedTime(_exchangedAt) >= ExchangeEvery)
            {
                Exchange();
            }
        }

        var status = Describe();
        if (status.IsReady && _status is not { IsReady: true })
        {
            parts.Loop.DropSpareBatches();
            HeapTrimmer.TrimIfGrown();
        }

        _status = status;
    }

    /// <summary>The worker is stopping: a shard that is still loading will never be run.</summary>
    public void StopLoading()
    {
        _isStopping = true;
        cluster?.BeginLeaving();
    }

    /// <summary>Owners commit what they have delivered and correct other writers. Standbys learn of that.</summary>
    public void Exchange()
    {
        Reading.ToList().ForEach(held => held.CorrectOtherWriters());
        Try(() =>
        {
            var delivered = (from held in Reading
                             let offsets = held.Uncommitted
                             where offsets is not null
                             select (held, offsets)).ToList();
            if (delivered.Count > 0)
            {
                parts.Member.Commit(delivered.SelectMany(each => each.offsets));
                delivered.ForEach(each => each.held.NoteCommitted(each.offsets));
            }

            if (Reading.Where(held => !held.IsOwner).ToList() is [_, ..] standbys)
            {
                var committed = parts.Member.Committed(standbys.SelectMany(held => held.Input.Reading));
                parts.Loop.Post(() => standbys.ForEach(held => held.Shard.NoteCommitted(committed)));
            }
        });
        _exchangedAt = Stopwatch.GetTimestamp();
    }

    /// <summary>Call it once the pipeline's thread has ended and loading has been cancelled.</summary>
    public async Task DisposeShardsAsync()
    {
        await _loader.DisposeShardsAsync();
        await (cluster?.StopAsync() ?? Task.CompletedTask);
        foreach (var held in _held.Values)
        {
            await held.Shard.DisposeAsync();
        }
    }

    private bool Try(Action requests)
    {
        try
        {
            requests();
            return true;
        }
        catch (KafkaException error)
        {
            if (error.Error.Code is not
                (ErrorCode.RebalanceInProgress or ErrorCode.IllegalGeneration or ErrorCode.UnknownMemberId))
            {
                parts.Connections.NoteRetry("A request to Kafka", error.Error);
            }

            return false;
        }
    }

    /// <summary>
    /// Joining may move the whole topic here. So a worker that cannot start never joins, and one that is still catching
    /// up stays out for as long as somebody else's stats show that the topic has an owner.
    /// </summary>
    private bool ShouldJoin()
    {
        if (_followingSince is not { } since || !IsWholeTopic)
        {
            return _followingSince is not null && cluster is not { MayOwn: false };
        }

        var isOwnerSilent = Stopwatch.GetElapsedTime(since) > TimeToReadStats
            && DateTimeOffset.UtcNow - parts.Follower.Owners.LastStatsAt > _settings.Analytics.Interval + OwnerSilence;
        return _held[WholeTopic] is { Input.IsReading: true } held && (held.Shard.Status.IsCaughtUp || isOwnerSilent);
    }

    private void Hold(Shard shard)
    {
        _held[shard.Partition ?? WholeTopic] = new HeldShard(shard, parts, services.Logger);
        parts.Loop.Add(shard);
    }

    private void HoldAssignedShards()
    {
        foreach (var shard in _loader.TakeLoaded())
        {
            Hold(shard);
        }

        Release([.. _held.Keys.Except(parts.Member.Leases.Keys)]);
        _loader.Want([.. parts.Member.Leases.Keys.Except(_held.Keys).Except(_releasing.Keys)]);
    }

    private void HoldClusterShard(ClusterRole role)
    {
        Release(_held.TryGetValue(WholeTopic, out var held) && role.GiveUpIfLost(held.Shard) ? [WholeTopic] : []);
        if (_held.Count + _releasing.Count == 0 && role.TryLoad() is { } shard)
        {
            Hold(shard);
        }
    }

    /// <summary>Starts to release these shards, and forgets those that are released by now.</summary>
    private void Release(IReadOnlyList<int> keys)
    {
        foreach (var lost in keys)
        {
            _releasing[lost] = _held[lost].ReleaseAsync();
            _held.Remove(lost);
        }

        foreach (var (released, task) in _releasing.Where(each => each.Value.IsCompleted).ToList())
        {
            _releasing.Remove(released);
            task.GetAwaiter().GetResult();
        }
    }

    private void FollowLeases()
    {
        foreach (var (key, held) in _held.Where(_ => _followingSince is not null))
        {
            held.Follow(parts.Member.Leases.GetValueOrDefault(Math.Max(key, 0)), _layout.Partitions);
        }
    }

    /// <summary>
    /// At once for a shard that waits, unless the last look left one waiting. Soon after any trouble.
    /// </summary>
    private bool IsLookDue()
    {
        var since = Stopwatch.GetElapsedTime(_lookedAt);
        var isInTrouble = !_hasLookHelped || parts.Connections.Failures != _failuresAtLook;
        return since >= LookEvery || (_hasLookHelped && IsAnyWaiting) || (isInTrouble && since >= LookAgainAfter);
    }

    private bool Look()
    {
        try
        {
            parts.Catalog.Look();
        }
        catch (KafkaException)
        {
            parts.Connections.NoteUnreachable();
            return _readiness.IsKafkaAnswering = false;
        }

        _layout.Update();
        _followingSince ??= Stopwatch.GetTimestamp();
        FollowLeases();
        return _readiness.IsKafkaAnswering = true;
    }

    private void StartInputs()
    {
        List<ShardInput> inputs = [.. _held.Values.Select(held => held.Input)];
        var watermarks = parts.Watermarks.Of(Input, inputs.SelectMany(input => input.Wanted));
        _readiness.SilentInputs = [.. inputs.SelectMany(input => input.Wanted).Except(watermarks.Keys)];
        var rebuilding = inputs.Where(input => input.MustRebuild).SelectMany(input => input.Wanted).ToHashSet();
        var starts = parts.Starts.Rebuild(watermarks.Where(each => rebuilding.Contains(each.Key)).ToDictionary());
        inputs.ForEach(input => input.FollowTopic(watermarks, starts));
    }

    /// <returns>Whether every shard can now go on by itself.</returns>
    private bool AskOutputEnds()
    {
        if (_held.Values.Any(held => held.NeedsOutputEnds) && _layout.AskEnds() is { } ends)
        {
            _held.Values.ToList().ForEach(held => held.NoteOutputEnds(ends));
        }

        return !IsAnyWaiting && _readiness.SilentInputs.Count == 0;
    }

    private void CloseGaps()
    {
        while (parts.Input.Gaps.TryPeek(out var gap))
        {
            if (Reading.FirstOrDefault(held => held.Input.Reading.Contains(gap.Partition)) is { } held)
            {
                if (!parts.Watermarks.Of(Input, [gap.Partition]).TryGetValue(gap.Partition, out var has))
                {
                    return;
                }

                parts.Input.Read(held.Shard, gap.Partition, parts.Starts.CloseGap(gap.Partition, gap.Next, has));
            }

            parts.Input.Gaps.TryDequeue(out _);
        }
    }

    private void TakeOver()
    {
        Reading.ToList().ForEach(held => held.CheckProgress());
        if (Reading.Where(held => held.CanTakeOver).ToList() is [_, ..] ready)
        {
            var ends = parts.Watermarks.EndsOf(Input, ready.SelectMany(held => held.Input.Reading));
            ready.ForEach(held => held.TakeOver(ends));
        }
    }

    private WorkerStatus Describe()
    {
        IEnumerable<int> leased = cluster is { IsOwner: true } ? [WholeTopic]
            : cluster is not null || IsWholeTopic ? []
            : parts.Member.Leases.Keys;
        var loadingKeys = leased.Except(_held.Keys).Select(key => key == WholeTopic ? (int?)null : key);
        List<ShardStatus> shards =
        [
            .. _held.Values.Select(held => held.Shard.Status)
                .Concat(loadingKeys.Select(key => new ShardStatus(key, ShardRole.Loading)))
                .OrderBy(shard => shard.Partition),
        ];
        var owners = parts.Follower.Owners.Owners.Where(owner => owner.Value != member).ToDictionary();
        foreach (var shard in shards.Where(shard => shard.Role == ShardRole.Owner))
        {
            owners[shard.Partition ?? WholeTopic] = member;
        }

        var notReady = _readiness.WhyNot(_held.Values, shards, mustCatchUpToJoin: IsWholeTopic && !_hasAskedToJoin);
        var lag = _held.Values.SelectMany(held => held.Input.Lag()).ToDictionary();
        return new WorkerStatus(member, notReady, shards, lag, owners)
        {
            QueuedBatches = parts.Loop.QueueDepth,
            QueuedMessages = parts.Publisher.Published - parts.Publisher.Acknowledged,
        };
    }
}
