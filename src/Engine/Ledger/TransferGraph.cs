using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// The ledger's partitions as one graph over account numbers. Changes queue up and are applied together, so readers
/// never see half a batch. Edges may still lead to transfers that are cancelled or past retention: readers filter.
/// </summary>
internal sealed class TransferGraph : IDisposable
{
    /// <summary>Below this, waking other threads costs more than it saves.</summary>
    public const int LeastParallelWork = 512;

    private readonly LedgerPartition[] _partitions;
    private readonly Action<int> _apply;
    private int _accountLimit;

    public TransferGraph(int partitions, int threshold, TransferTable transfers)
    {
        _partitions = [.. Enumerable.Range(0, partitions).Select(index => new LedgerPartition(index, partitions, threshold, transfers))];
        _apply = index => _partitions[index].Apply(CollectionsMarshal.AsSpan(Added), CollectionsMarshal.AsSpan(Removed), _accountLimit);
    }

    public int PartitionCount => _partitions.Length;

    public long ReservedBytes => _partitions.Sum(partition => partition.ReservedBytes);

    public List<Link> Added { get; } = [];

    public List<Link> Removed { get; } = [];

    public void ApplyQueued(int accountLimit, PartitionCrew? crew)
    {
        _accountLimit = accountLimit;
        PartitionCrew.Run(Added.Count + Removed.Count >= LeastParallelWork ? crew : null, PartitionCount, _apply);
    }

    public void ClearQueued()
    {
        Added.Clear();
        Removed.Clear();
    }

    public int Degree(int account, Direction direction) => PartitionOf(account, out var row).Edges(direction).Degree(row);

    public void CopyNeighbors(int account, Direction direction, List<int> neighbors)
    {
        neighbors.Clear();
        foreach (var (neighbor, _) in PartitionOf(account, out var row).Edges(direction).Edges(row))
        {
            neighbors.Add((int)neighbor);
        }
    }

    /// <summary>Drops the accounts that no edge joins to this one.</summary>
    public void KeepNeighbors(int account, Direction direction, List<int> accounts) =>
        CollectionsMarshal.SetCount(accounts, PartitionOf(account, out var row).Edges(direction).KeepNeighbors(row, CollectionsMarshal.AsSpan(accounts)));

    public PairTransfers Between(int sender, int receiver, long from, long to)
    {
        var partition = PartitionOf(sender, out var row);
        ref var value = ref partition.Edges(Direction.Out).Find(row, (uint)receiver);
        return Unsafe.IsNullRef(ref value) ? default : partition.TransfersBehind(value, from, to);
    }

    public int CountBetween(int sender, int receiver)
    {
        var partition = PartitionOf(sender, out var row);
        ref var value = ref partition.Edges(Direction.Out).Find(row, (uint)receiver);
        return Unsafe.IsNullRef(ref value) ? 0 : partition.CountBehind(value);
    }

    /// <summary>The account's contacts through visible transfers that are not cancelled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly TimeOrderedList<Contact, ContactOrder> Timeline(int account, Direction direction) =>
        ref PartitionOf(account, out var row).TimelinesAt(row)[(int)direction];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchTimelines(int account) => PartitionOf(account, out var row).PrefetchTimelines(row);

    public void PrefetchTimelines(List<int> accounts)
    {
        foreach (var account in accounts)
        {
            PrefetchTimelines(account);
        }
    }

    /// <summary>Reads what <see cref="PrefetchTimelines(int)"/> loads, and starts loading the latest contacts of both directions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchTimelineEnds(int account)
    {
        ref readonly var timelines = ref PartitionOf(account, out var row).TimelinesAt(row);
        timelines[0].PrefetchEnd();
        timelines[1].PrefetchEnd();
    }

    public void Dispose() => Array.ForEach(_partitions, partition => partition.Dispose());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private LedgerPartition PartitionOf(int account, out int row)
    {
        row = (int)((uint)account / (uint)_partitions.Length);
        return _partitions[account - (row * _partitions.Length)];
    }
}
