using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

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

    // By account, for all partitions: a search looks here at every step, and finding the partition would double that.
    private readonly NativeArray<Timelines> _timelines = new();
    private readonly Action<int> _apply;
    private readonly Action<int> _part;
    private readonly List<Link> _parted = [];
    private List<Link> _adding = [];
    private List<Link> _removing = [];
    private PartitionCrew? _busyCrew;
    private int _claimed;

    public TransferGraph(int partitions, int threshold, TransferTable transfers)
    {
        _partitions = [.. Enumerable.Range(0, partitions)
            .Select(index => new LedgerPartition(index, partitions, threshold, transfers, _timelines))];

        _part = partition => _partitions[partition].In.Part(CollectionsMarshal.AsSpan(_parted));

        // Threads take half a partition at a time, the dearer out-edges first, so that one that starts late holds up little.
        _apply = _ =>
        {
            for (int half; (half = Interlocked.Increment(ref _claimed) - 1) < 2 * partitions;)
            {
                var direction = half < partitions ? Direction.Out : Direction.In;
                _partitions[half % partitions][direction].Apply(CollectionsMarshal.AsSpan(_adding), CollectionsMarshal.AsSpan(_removing));
            }
        };
    }

    public int PartitionCount => _partitions.Length;

    public long ReservedBytes => _partitions.Sum(partition => partition.ReservedBytes) + _timelines.ReservedBytes;

    public List<Link> Added { get; private set; } = [];

    public List<Link> Removed { get; private set; } = [];

    /// <summary>Applies what is queued, which stays queued for the caller to read.</summary>
    public void ApplyQueued(int accountLimit, PartitionCrew? crew)
    {
        TakeQueued(accountLimit);
        PartitionCrew.Run(_adding.Count + _removing.Count >= LeastParallelWork ? crew : null, PartitionCount, _apply);
        RemoveInEdges(crew);
        (Added, _adding, Removed, _removing) = (_adding, Added, _removing, Removed);
    }

    /// <summary>
    /// Empties the queue, and leaves the crew to apply it. Until <see cref="FinishApplying"/>, the graph must not be read and
    /// the transfers' records must not move.
    /// </summary>
    public void BeginApplying(int accountLimit, PartitionCrew crew)
    {
        TakeQueued(accountLimit);
        ClearQueued();
        (_busyCrew = crew).Begin(_apply);
    }

    public void FinishApplying()
    {
        if (Interlocked.Exchange(ref _busyCrew, null) is { } crew)
        {
            crew.Finish(_apply);
            RemoveInEdges(crew);
        }
    }

    /// <inheritdoc cref="Compactor.Step"/>
    public bool Compact(int accounts)
    {
        FinishApplying();
        foreach (var partition in _partitions)
        {
            if (partition.Out.Compact(accounts) || partition.In.Compact(accounts))
            {
                return true;
            }
        }

        return false;
    }

    public void ClearQueued()
    {
        Added.Clear();
        Removed.Clear();
    }

    public int Degree(int account, Direction direction)
    {
        var partition = PartitionOf(account, out var row);
        return direction == Direction.Out ? partition.Out.Edges.Degree(row) : partition.In.Edges.Degree(row);
    }

    public void CopyNeighbors(int account, Direction direction, List<int> neighbors)
    {
        var partition = PartitionOf(account, out var row);
        if (direction == Direction.Out)
        {
            CopyNeighbors(partition.Out.Edges, row, neighbors);
        }
        else
        {
            CopyNeighbors(partition.In.Edges, row, neighbors);
        }
    }

    /// <summary>Drops the accounts that no edge joins to this one.</summary>
    public void KeepNeighbors(int account, Direction direction, List<int> accounts)
    {
        var partition = PartitionOf(account, out var row);
        var candidates = CollectionsMarshal.AsSpan(accounts);
        CollectionsMarshal.SetCount(accounts, direction == Direction.Out
            ? partition.Out.Edges.KeepNeighbors(row, candidates)
            : partition.In.Edges.KeepNeighbors(row, candidates));
    }

    public PairTransfers Between(int sender, int receiver, long from, long to)
    {
        var half = PartitionOf(sender, out var row).Out;
        ref var value = ref half.Edges.Find(row, (uint)receiver);
        return Unsafe.IsNullRef(ref value) ? default : half.Pairs.Between(value, from, to);
    }

    public int CountBetween(int sender, int receiver)
    {
        var half = PartitionOf(sender, out var row).Out;
        ref var value = ref half.Edges.Find(row, (uint)receiver);
        return Unsafe.IsNullRef(ref value) ? 0 : half.Pairs.CountOf(value);
    }

    /// <summary>The account's contacts through visible transfers that are not cancelled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly Timeline Timeline(int account, Direction direction) => ref _timelines[account][(int)direction];

    /// <summary>Both directions, for a caller that would otherwise find the account's place twice.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref readonly Timelines TimelinesOf(int account) => ref _timelines[account];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PrefetchTimelines(int account) => _timelines.Prefetch(account);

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
        ref readonly var timelines = ref _timelines[account];
        timelines[0].PrefetchEnd();
        timelines[1].PrefetchEnd();
    }

    public void Dispose()
    {
        Array.ForEach(_partitions, partition => partition.Dispose());
        _timelines.Dispose();
    }

    private static void CopyNeighbors<TValue>(AdjacencyStore<TValue> edges, int row, List<int> neighbors)
        where TValue : unmanaged
    {
        neighbors.Clear();
        foreach (var (neighbor, _) in edges.Edges(row))
        {
            neighbors.Add((int)neighbor);
        }
    }

    private void RemoveInEdges(PartitionCrew? crew)
    {
        foreach (var partition in _partitions)
        {
            _parted.AddRange(partition.Out.Parted);
            partition.Out.Parted.Clear();
        }

        if (_parted.Count > 0)
        {
            PartitionCrew.Run(_parted.Count >= LeastParallelWork ? crew : null, PartitionCount, _part);
            _parted.Clear();
        }
    }

    private void TakeQueued(int accountLimit)
    {
        FinishApplying();
        (Added, _adding, Removed, _removing, _claimed) = (_adding, Added, _removing, Removed, 0);
        _timelines.EnsureCapacity(accountLimit + 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private LedgerPartition PartitionOf(int account, out int row)
    {
        row = (int)((uint)account / (uint)_partitions.Length);
        return _partitions[account - (row * _partitions.Length)];
    }
}
