using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// Who paid a partition's accounts. An edge has no value, and goes when the out-edge of its pair has gone.
/// </summary>
internal sealed class InHalf(int index, int count, int threshold, NativeArray<Timelines> timelines)
    : PartitionHalf(index, count, Direction.In, timelines)
{
    public AdjacencyStore<NoValue> Edges { get; } = new(threshold);

    public override long ReservedBytes => Edges.ReservedBytes + Allocator.ReservedBytes;

    /// <summary>Removes its share of the edges of pairs that have no transfer left.</summary>
    public void Part(ReadOnlySpan<Link> pairs)
    {
        var preloader = default(Ignorer);
        for (var start = 0; start < pairs.Length; start += RemovalsAtOnce)
        {
            Collect(pairs.Slice(start, Math.Min(RemovalsAtOnce, pairs.Length - start)));
            Edges.Find(Rows, Neighbors, ref preloader);
            for (var i = 0; i < Rows.Length; i++)
            {
                RemoveEdge(Edges, Rows[i], Neighbors[i]);
            }
        }
    }

    public override bool Compact(int rows) => Edges.Compact(rows) || base.Compact(rows);

    public override void Dispose()
    {
        Edges.Dispose();
        base.Dispose();
    }

    protected override void AddEdges()
    {
        var adder = default(Ignorer);
        Edges.GetOrAdd(Rows, Neighbors, ref adder);
    }

    /// <summary>Only the out-edge knows whether a transfer was its pair's last.</summary>
    protected override void RemoveFromEdges()
    {
    }

    private readonly struct Ignorer : IEdgeValueVisitor<NoValue>
    {
        public void Visit(int index, ref NoValue value, bool added)
        {
        }
    }
}
