using LHGstore.Engine;

namespace LHGstore.Worker.EdgeLists;

/// <summary>Reads a Graphalytics or SNAP edge list, <c>source target [weight]</c>, in batches. Further columns are ignored.</summary>
/// <param name="rows">The list.</param>
/// <param name="weighted">Whether to read weights. Where the first row has none, no row may, and each edge weighs 1.</param>
internal sealed class EdgeListReader(ListFile rows, bool weighted)
{
    private const int BatchEdges = 250_000;

    private readonly Edge[] _edges = new Edge[BatchEdges];
    private readonly double[] _weights = new double[weighted ? BatchEdges : 0];
    private bool? _hasWeights;
    private int _count;

    public ReadOnlySpan<Edge> Edges => _edges.AsSpan(0, _count);

    public ReadOnlySpan<double> Weights => _weights.AsSpan(0, _count);

    /// <summary>The rows read so far.</summary>
    public long Total { get; private set; }

    public bool NextBatch()
    {
        for (_count = 0; _count < BatchEdges && rows.NextRow(); _count++)
        {
            _edges[_count] = new Edge(rows.ReadId("source"), rows.ReadId("target"));
            if (weighted)
            {
                _weights[_count] = (_hasWeights ??= rows.HasField) ? rows.ReadWeight()
                    : rows.HasField ? throw rows.Fault("this edge has a weight, but the first edge has none.") : 1;
            }
        }

        Total += _count;
        return _count > 0;
    }
}
