using LHGstore.Engine.Ledger;
using LHGstore.Worker.Input;

namespace LHGstore.Worker.Pipeline;

/// <summary>How far one input partition has been read.</summary>
/// <param name="Partition">The partition.</param>
/// <param name="Next">The next offset to read.</param>
/// <param name="IsAtEnd">The broker had nothing more.</param>
internal readonly record struct PartitionProgress(int Partition, long Next, bool IsAtEnd);

/// <summary>Records for one shard, and where they leave its partitions. It is pooled.</summary>
internal sealed class ShardBatch
{
    public InputBatch Input { get; } = new();

    public List<PartitionProgress> Progress { get; } = [];

    /// <summary>The timestamp at which its first record was read.</summary>
    public long ReceivedAt { get; set; }

    /// <summary>The timestamp at which it was closed.</summary>
    public long QueuedAt { get; set; }

    public void Clear()
    {
        Input.Clear();
        Progress.Clear();
    }
}

/// <summary>Where a shard stands in each of its input partitions, and which of them have gone quiet.</summary>
internal sealed class InputProgress(TimeProvider time)
{
    /// <summary>A partition that is caught up and has been silent this long no longer holds retention back.</summary>
    public static readonly TimeSpan IdleAfter = TimeSpan.FromSeconds(10);

    private readonly Dictionary<int, (long Next, bool IsAtEnd, long MovedAt)> _partitions = [];
    private IReadOnlyDictionary<int, long>? _offsets;

    /// <summary>The next offset to read, by partition. The same object is returned until one moves.</summary>
    public IReadOnlyDictionary<int, long> Offsets => _offsets ??= _partitions.ToDictionary(each => each.Key, each => each.Value.Next);

    public static bool HasReached(IReadOnlyDictionary<int, long> offsets, IReadOnlyDictionary<int, long> ends) =>
        ends.All(end => offsets.GetValueOrDefault(end.Key) >= end.Value);

    public void Note(PartitionProgress progress, EventClock clock)
    {
        if (!_partitions.TryGetValue(progress.Partition, out var known) || known.Next != progress.Next)
        {
            (known.MovedAt, _offsets) = (time.GetTimestamp(), null);
            clock.SetIdle(progress.Partition, false);
        }

        _partitions[progress.Partition] = (progress.Next, progress.IsAtEnd, known.MovedAt);
    }

    public void FindIdle(EventClock clock)
    {
        foreach (var (partition, (_, isAtEnd, movedAt)) in _partitions)
        {
            clock.SetIdle(partition, isAtEnd && time.GetElapsedTime(movedAt) >= IdleAfter);
        }
    }
}
