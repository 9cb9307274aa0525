using System.Runtime.CompilerServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>Whom a partition's accounts paid. An edge's value leads to the pair's transfers.</summary>
internal sealed class OutHalf : PartitionHalf
{
    public OutHalf(int index, int count, int threshold, TransferTable transfers, NativeArray<Timelines> timelines)
        : base(index, count, Direction.Out, timelines) =>
        (Edges, Pairs) = (new AdjacencyStore<uint>(threshold), new PairLists(transfers, Allocator));

    public AdjacencyStore<uint> Edges { get; }

    public PairLists Pairs { get; }

    /// <summary>The pairs that have lost their last transfer, and whose in-edges have yet to go.</summary>
    public List<Link> Parted { get; } = [];

    public override long ReservedBytes => Edges.ReservedBytes + Allocator.ReservedBytes + Pairs.ReservedBytes;

    protected override int BlockOwners => Math.Max(base.BlockOwners, Pairs.LongLimit);

    public override bool Compact(int rows) => Edges.Compact(rows) || base.Compact(rows);

    public override void Dispose()
    {
        Edges.Dispose();
        Pairs.Dispose();
        base.Dispose();
    }

    protected override void Relocate(int number)
    {
        base.Relocate(number);
        if (number < Pairs.LongLimit)
        {
            Pairs.RelocateLong(number);
        }
    }

    protected override void AddEdges()
    {
        var adder = new Adder(Pairs, Transfers);
        Edges.GetOrAdd(Rows, Neighbors, ref adder);
        Pairs.FinishAdding();
    }

    /// <summary>
    /// All are first loaded together, so that their cache misses overlap, and then changed one by one.
    /// </summary>
    protected override void RemoveFromEdges()
    {
        var preloader = new Preloader(Pairs);
        Edges.Find(Rows, Neighbors, ref preloader);
        for (var i = 0; i < Rows.Length; i++)
        {
            ref var value = ref Edges.Find(Rows[i], Neighbors[i]);
            if (Unsafe.IsNullRef(ref value) || !Pairs.Remove(ref value, Transfers[i]))
            {
                RemoveEdge(Edges, Rows[i], Neighbors[i]);
                Parted.Add(new Link { From = AccountAt(Rows[i]), To = (int)Neighbors[i], InGraph = true });
            }
        }
    }

    private readonly ref struct Adder(PairLists pairs, ReadOnlySpan<int> transfers) : IEdgeValueVisitor<uint>
    {
        private readonly ReadOnlySpan<int> _transfers = transfers;

        public void Visit(int index, ref uint value, bool added) =>
            value = added ? (uint)_transfers[index] : pairs.BeginAdding(value, _transfers[index]);
    }

    private readonly struct Preloader(PairLists pairs) : IEdgeValueVisitor<uint>
    {
        public void Visit(int index, ref uint value, bool added) => pairs.Prefetch(value);
    }
}
