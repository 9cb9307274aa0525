using Confluent.Kafka;
using LHGstore.Worker.Kafka;
using LHGstore.Worker.Pipeline;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Hosting;

/// <summary>
/// A loaded shard's dealings with Kafka: where it reads from, and its changes of role. The supervisor's thread calls it.
/// A method that throws <see cref="KafkaException"/> has changed nothing, and is called again.
/// </summary>
internal sealed partial class HeldShard(Shard shard, WorkerParts parts, TopicSettings topics, ILogger logger)
{
    private readonly string _name = shard.Partition is { } partition ? $"{topics.Transactions} partition {partition}" : topics.Transactions;
    private readonly HashSet<int> _inputs = [];
    private OutputWatch _watch = parts.Follower.Watch(shard.Partition);
    private string? _topicId = shard.TopicId;
    private Lease? _lease;
    private List<TopicPartitionOffset>? _outputEnds;
    private List<TopicPartitionOffset>? _firstOutputEnds;
    private Dictionary<int, long> _inputEnds = [];
    private IReadOnlyDictionary<int, long>? _committed;
    private bool _isOwner;
    private bool _wasCaughtUp;

    public Shard Shard => shard;

    public bool IsReading => _inputs.Count > 0;

    /// <summary>Whether the shard's role is the one that the group has given it.</summary>
    public bool HasRole => (_lease is null) == (shard.Status.Role == ShardRole.Standby);

    /// <summary>Whether a takeover would find the result topics read, as far as they went at the first look.</summary>
    public bool HasReadOutput => _isOwner || (_firstOutputEnds is not null && _watch.HasReached(_firstOutputEnds));

    public bool Reads(int partition) => _inputs.Contains(partition);

    /// <summary>Starts the input partitions that it does not read yet; or all of them, where the topic is a new one.</summary>
    public void FollowTopic(int partitionCount, string? topicId)
    {
        List<int> partitions = shard.Partition is { } only ? [only] : [.. Enumerable.Range(0, partitionCount)];
        var known = IsReading ? shard.Status.Offsets : shard.RestoredOffsets;
        var isRecreated = (_topicId is not null && topicId is not null && _topicId != topicId)
            || (!IsReading && shard.Partition is null && known is not null && known.Keys.Any(partition => partition >= partitionCount));
        var watermarks = partitions.ToDictionary(partition => partition, partition => parts.Member.Watermarks(topics.Transactions, partition));
        var committed = known is null ? parts.Member.Committed(partitions) : [];
        if (isRecreated)
        {
            parts.Starts.LoseTopic();
        }

        var starts = partitions.Where(partition => isRecreated || !Reads(partition)).ToDictionary(partition => partition, partition =>
            isRecreated ? watermarks[partition].Low.Value
            : known is null ? parts.Starts.Rebuild(partition, committed.GetValueOrDefault(partition) > 0, watermarks[partition], parts.Member)
            : parts.Starts.Resume(partition, known.GetValueOrDefault(partition), watermarks[partition]));
        var ends = _inputEnds = watermarks.ToDictionary(each => each.Key, each => each.Value.High.Value);
        var (isFirst, id) = (!IsReading, _topicId = topicId ?? _topicId);

        // All are declared before any is read, or the first to be read would move the retention clock alone.
        parts.Loop.Post(() => shard.Track(starts, id, isFirst || isRecreated ? ends : null));
        if (known is null)
        {
            // At once, or a crash within the first interval would make a topic whose start is gone look like a gap.
            parts.Loop.Post(shard.BeginCheckpoint);
        }

        foreach (var (partition, offset) in starts)
        {
            _inputs.Add(partition);
            parts.Input.Read(shard, partition, offset);
        }

        if (!isFirst && starts.Count > 0)
        {
            LogAdded(starts.Count, _name);
        }
    }

    public void CloseGap(int partition, long next) =>
        parts.Input.Read(shard, partition, parts.Starts.CloseGap(partition, next, parts.Member.Watermarks(topics.Transactions, partition)));

    /// <param name="lease">The group's present word; null for a standby.</param>
    /// <param name="outputEnds">Asks the broker where the result topics end.</param>
    public void FollowLease(Lease? lease, Func<List<TopicPartitionOffset>> outputEnds)
    {
        if (lease != _lease)
        {
            if (_isOwner)
            {
                // What it published is known to the topics alone, so they are read again.
                parts.Follower.Forget(_watch);
                (_watch, _isOwner, _wasCaughtUp) = (parts.Follower.Watch(shard.Partition), false, false);
                parts.Loop.Post(shard.StandBy);
                LogLost(_name);
            }

            (_lease, _outputEnds) = (lease, null);
            if (lease is not null)
            {
                LogAssigned(_name);
            }
        }

        _firstOutputEnds ??= outputEnds();
        if (lease is not null && !_isOwner && _watch.HasReached(_outputEnds ??= outputEnds()))
        {
            var ends = _inputEnds = _inputs.ToDictionary(input => input, input => parts.Member.Watermarks(topics.Transactions, input).High.Value);
            var published = _watch.Results.Claim(lease);
            parts.Loop.Post(() => shard.TakeOver(lease, published, ends));
            (_isOwner, _wasCaughtUp, _committed) = (true, false, null);
            LogOwning(_name);
        }

        if (!_wasCaughtUp && HasRole && parts.Member.HasJoined && shard.Status is { IsCaughtUp: true } status)
        {
            _wasCaughtUp = true;
            LogCaughtUp(_name, _isOwner ? "owner" : "standby", status.Transfers);
        }
    }

    /// <summary>An owner commits what it has delivered and corrects other writers. A standby learns what the owner has delivered.</summary>
    public void Exchange()
    {
        if (!_isOwner)
        {
            var committed = parts.Member.Committed(_inputs);
            parts.Loop.Post(() => shard.NoteCommitted(committed));
            return;
        }

        if (_watch.Results.Take() is { Count: > 0 } intruders)
        {
            LogCorrecting(intruders.Count, _name);
            parts.Loop.Post(() => shard.Correct(intruders));
        }

        if (shard.Status is { Role: ShardRole.Owner, Delivered: { Count: > 0 } delivered } && delivered != _committed)
        {
            parts.Member.Commit(delivered);
            _committed = delivered;
        }
    }

    public IEnumerable<KeyValuePair<int, long>> Lag()
    {
        var offsets = shard.Status.Offsets;
        return _inputs.Select(input => KeyValuePair.Create(
            input, Math.Max(0, Math.Max(parts.Input.KnownEnd(input), _inputEnds.GetValueOrDefault(input)) - offsets.GetValueOrDefault(input))));
    }

    public async Task ReleaseAsync()
    {
        parts.Input.Stop(shard);
        parts.Follower.Forget(_watch);
        LogLost(_name);
        await parts.Loop.Remove(shard);
        await shard.DisposeAsync();
    }

    [LoggerMessage(LogLevel.Information, "This member was assigned {Shard}, and is reading what stands on the output topics.")]
    private partial void LogAssigned(string shard);

    [LoggerMessage(LogLevel.Information, "This member now owns {Shard}.")]
    private partial void LogOwning(string shard);

    [LoggerMessage(LogLevel.Information, "This member no longer owns {Shard}.")]
    private partial void LogLost(string shard);

    [LoggerMessage(LogLevel.Information, "Caught up with {Shard} as its {Role}, holding {Transfers} transfers.")]
    private partial void LogCaughtUp(string shard, string role, long transfers);

    [LoggerMessage(LogLevel.Information, "Started reading {Count} more partitions of {Shard}.")]
    private partial void LogAdded(int count, string shard);

    [LoggerMessage(
        LogLevel.Warning,
        "Another writer sent {Count} results for {Shard}, which are being corrected. If this goes on, two groups share the output topics.")]
    private partial void LogCorrecting(int count, string shard);
}
