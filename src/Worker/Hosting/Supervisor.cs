using System.Diagnostics;
using System.Globalization;
using Confluent.Kafka;
using LHGstore.Worker.Checkpoints;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Hosting;

/// <summary>
/// Keeps the shards that this member holds in step with its group and with the topics. One thread calls <see cref="Turn"/>
/// over and over, and every request to Kafka that fails is simply made again in a later turn.
/// </summary>
internal sealed class Supervisor(WorkerParts parts, ShardServices services, string member, CancellationToken loading)
{
    private const int WholeTopic = OutputFollower.WholeTopic;

    private static readonly TimeSpan PollTime = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan ExchangeEvery = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LookAtTopicsEvery = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan TimeToReadStats = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan OwnerSilence = TimeSpan.FromSeconds(5);

    private readonly WorkerSettings _settings = services.Settings;
    private readonly Dictionary<int, HeldShard> _held = [];
    private readonly Dictionary<int, Task> _releasing = [];
    private (int Key, Task<Shard> Shard)? _loading;
    private long _exchangedAt;
    private long _lookedAt;
    private long? _followingSince;
    private bool _hasJoined;
    private bool _isStopping;
    private volatile WorkerStatus? _status;

    public WorkerStatus? Status => _status;

    public IEnumerable<HeldShard> Held => _held.Values;

    private bool IsWholeTopic => _settings.Store.Scope == StoreScope.Topic;

    /// <summary>Takes the folder and starts loading before Kafka is asked anything: a wrong folder shows at once.</summary>
    public void Start()
    {
        if (IsWholeTopic)
        {
            var storage = StorageOf(WholeTopic);
            _loading = storage?.TryLock() != false ? Load(WholeTopic, storage) : throw new UsageException(
                $"Another worker is using Checkpoint:Directory {storage.Location}. Two workers cannot share one: give each its own.");
            _loading.Value.Shard.GetAwaiter().GetResult();
        }
    }

    public void Turn()
    {
        parts.Connections.ThrowIfFatal();
        parts.Member.Poll(PollTime);
        if (!_isStopping)
        {
            HoldAssignedShards();
        }

        if (_held.Values.Any(held => !held.IsReading) || IsDue(ref _lookedAt, LookAtTopicsEvery) || _followingSince is null)
        {
            Try(FollowTopics);
        }

        if (!_hasJoined && !_isStopping && ShouldJoin())
        {
            parts.Member.Join();
            _hasJoined = true;
        }

        Try(FollowGaps);

        // Asked once a turn, after the poll: so never before the lease that it serves began.
        List<TopicPartitionOffset>? ends = null;
        foreach (var (key, held) in _held.Where(each => each.Value.IsReading))
        {
            Try(() => held.FollowLease(parts.Member.Leases.GetValueOrDefault(Math.Max(key, 0)), () => ends ??= OutputEnds()));
        }

        if (IsDue(ref _exchangedAt, ExchangeEvery))
        {
            Exchange();
        }

        _status = Describe();
    }

    /// <summary>The worker is stopping: a shard that is still loading will never be run.</summary>
    public void StopLoading() => _isStopping = true;

    public void Exchange()
    {
        // After one failure, the other shards' requests would only wait out the same coordinator one by one.
        _ = _held.Values.Where(held => held.IsReading).All(held => Try(held.Exchange));
    }

    /// <summary>Call it once the pipeline's thread has ended and loading has been cancelled.</summary>
    public async Task DisposeShardsAsync()
    {
        if (_loading is var (_, shard))
        {
            await ((Task)shard).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await (shard.IsCompletedSuccessfully ? shard.Result.DisposeAsync() : default);
        }

        foreach (var held in _held.Values)
        {
            await held.Shard.DisposeAsync();
        }
    }

    private static bool IsDue(ref long last, TimeSpan every)
    {
        var isDue = Stopwatch.GetElapsedTime(last) >= every;
        last = isDue ? Stopwatch.GetTimestamp() : last;
        return isDue;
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
            if (error.Error.Code is not (ErrorCode.RebalanceInProgress or ErrorCode.IllegalGeneration or ErrorCode.UnknownMemberId))
            {
                parts.Connections.NoteRetry("A request to Kafka", error.Error);
            }

            return false;
        }
    }

    /// <summary>
    /// Joining may move the whole topic here. So a worker that cannot start never joins, and one that is still catching up
    /// stays out for as long as somebody else's stats show that the topic has an owner.
    /// </summary>
    private bool ShouldJoin() =>
        _followingSince is { } since && (!IsWholeTopic || (_held.GetValueOrDefault(WholeTopic) is { IsReading: true } held
            && (held.Shard.Status.IsCaughtUp || (Stopwatch.GetElapsedTime(since) > TimeToReadStats
                && DateTime.UtcNow - parts.Follower.LastStatsAt > _settings.Analytics.Interval + OwnerSilence))));

    private DirectoryStorage? StorageOf(int key) => !_settings.Checkpoint.Enabled ? null : new DirectoryStorage(Path.GetFullPath(
        key == WholeTopic ? _settings.Checkpoint.Directory : Path.Combine(_settings.Checkpoint.Directory, string.Create(CultureInfo.InvariantCulture, $"partition-{key}"))));

    private (int, Task<Shard>) Load(int key, DirectoryStorage? storage) => (key, Task.Run(() =>
    {
        try
        {
            return new Shard(key == WholeTopic ? null : key, storage, services, loading);
        }
        catch
        {
            storage?.Dispose();
            throw;
        }
    }));

    /// <summary>Loads one shard at a time, on another thread, so that those already here keep running.</summary>
    private void HoldAssignedShards()
    {
        if (_loading is (var key, { IsCompleted: true } loaded))
        {
            _loading = null;
            var shard = loaded.GetAwaiter().GetResult();
            parts.Loop.Add(shard);
            _held[key] = new HeldShard(shard, parts, _settings.Kafka.Topics, services.Logger);
        }

        if (IsWholeTopic)
        {
            return;
        }

        foreach (var lost in _held.Keys.Except(parts.Member.Leases.Keys).ToList())
        {
            _releasing[lost] = _held[lost].ReleaseAsync();
            _held.Remove(lost);
        }

        foreach (var (released, task) in _releasing.Where(each => each.Value.IsCompleted).ToList())
        {
            _releasing.Remove(released);
            task.GetAwaiter().GetResult();
        }

        if (_loading is null && parts.Member.Leases.Keys.Except(_held.Keys).Except(_releasing.Keys).Order().ToList() is [var wanted, ..])
        {
            _loading = Load(wanted, StorageOf(wanted));
        }
    }

    private void FollowTopics()
    {
        var (partitions, topicId) = (parts.Topics.PartitionsOf(_settings.Kafka.Topics.Transactions), parts.Topics.InputTopicId());
        FollowOutput();
        foreach (var held in _held.Values)
        {
            Try(() => held.FollowTopic(partitions, topicId));
        }

        _followingSince ??= Stopwatch.GetTimestamp();
    }

    private void FollowGaps()
    {
        while (parts.Input.Gaps.TryPeek(out var gap))
        {
            _held.Values.FirstOrDefault(held => held.Reads(gap.Partition))?.CloseGap(gap.Partition, gap.Next);
            parts.Input.Gaps.TryDequeue(out _);
        }
    }

    private List<TopicPartition> FollowOutput()
    {
        var topics = _settings.Kafka.Topics;
        List<TopicPartition> partitions =
        [
            .. topics.Results().Append(topics.Stats).Distinct()
                .SelectMany(topic => Enumerable.Range(0, parts.Topics.PartitionsOf(topic)), (topic, partition) => new TopicPartition(topic, partition)),
        ];
        parts.Follower.Follow(partitions);
        return partitions;
    }

    private List<TopicPartitionOffset> OutputEnds() =>
    [
        .. FollowOutput().Where(each => each.Topic != _settings.Kafka.Topics.Stats)
            .Select(each => new TopicPartitionOffset(each, parts.Member.Watermarks(each.Topic, each.Partition).High)),
    ];

    private WorkerStatus Describe()
    {
        var loadingKeys = IsWholeTopic ? [] : parts.Member.Leases.Keys.Except(_held.Keys);
        List<ShardStatus> shards =
            [.. _held.Values.Select(held => held.Shard.Status), .. loadingKeys.Select(key => new ShardStatus(key, ShardRole.Loading))];
        var notReady = services.Memory.IsReached ? "the memory budget is used up"
            : !_hasJoined && IsWholeTopic ? "catching up with the input"
            : !parts.Member.HasJoined ? "joining the consumer group"
            : shards.Exists(shard => shard.Role == ShardRole.Loading) ? "loading checkpoints"
            : _held.Values.Any(held => !held.HasRole || !held.HasReadOutput) ? "reading the output topics"
            : shards.Exists(shard => !shard.IsCaughtUp) ? "catching up with the input"
            : null;
        var owners = parts.Follower.Owners.ToArray().Where(owner => owner.Value != member).ToDictionary();
        shards.FindAll(shard => shard.Role == ShardRole.Owner).ForEach(shard => owners[shard.Partition ?? WholeTopic] = member);
        return new WorkerStatus(member, notReady, [.. shards.OrderBy(shard => shard.Partition)], _held.Values.SelectMany(held => held.Lag()).ToDictionary(), owners)
        {
            QueuedBatches = parts.Loop.QueueDepth,
            QueuedMessages = parts.Publisher.Published - parts.Publisher.Acknowledged,
        };
    }
}
