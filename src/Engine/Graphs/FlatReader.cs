using System.Runtime.CompilerServices;
using LHGstore.Engine.LearnedIndex;

namespace LHGstore.Engine.Graphs;

/// <summary>Reads LGstore for kernels. Finding a vertex's pairs is itself a search of the index, so nothing is preloaded.</summary>
internal unsafe struct FlatReader<TEdge>(FlatGraph<TEdge> graph) : IEdgeReader<float>
    where TEdge : unmanaged, IFlatEdge<TEdge>
{
    private const int RunEdges = 256;

    private readonly int[] _neighbors = new int[RunEdges + 16];
    private readonly float[] _weights = new float[RunEdges + 16];
    private int* _line;
    private int _slot;
    private int _left;

    public readonly int Degree(int vertex) => graph.Degree(vertex);

    public readonly bool Contains(int vertex, int neighbor) => graph.Contains(vertex, neighbor);

    public ReadOnlySpan<int> Head(int vertex) => Start(vertex).Read(wanted: 2);

    public ReadOnlySpan<int> First(int vertex, int below = int.MaxValue) => Start(vertex).Read(RunEdges);

    public ReadOnlySpan<int> Next() => Read(RunEdges);

    public ReadOnlySpan<int> FirstEdges(int vertex, out ReadOnlySpan<float> values) => Start(vertex).NextEdges(out values);

    public ReadOnlySpan<int> NextEdges(out ReadOnlySpan<float> values)
    {
        var neighbors = Read(RunEdges);
        values = _weights.AsSpan(0, neighbors.Length);
        if (sizeof(TEdge) == sizeof(int))
        {
            _weights.AsSpan(0, neighbors.Length).Fill(default(TEdge).Weight);
        }

        return neighbors;
    }

    public readonly void PreloadVertex(int vertex)
    {
    }

    public readonly void PreloadHead(int vertex)
    {
    }

    public readonly void PreloadScan(int vertex)
    {
    }

    public readonly void PreloadAfter(int vertex)
    {
    }

    public readonly void PreloadEdges(int vertex)
    {
    }

    [System.Diagnostics.CodeAnalysis.UnscopedRef]
    private ref FlatReader<TEdge> Start(int vertex)
    {
        _left = graph.Degree(vertex);
        _line = graph.Start(vertex, out _slot);
        return ref this;
    }

    private ReadOnlySpan<int> Read(int wanted)
    {
        var count = 0;
        for (; _left > 0 && count < wanted; _slot = 0, _line = Line<int, TEdge>.Next(_line))
        {
            var edges = Line<int, TEdge>.Values(_line) + _slot;
            var taken = Math.Min(_left, 16 - _slot);
            if (sizeof(TEdge) == sizeof(int))
            {
                Unsafe.CopyBlockUnaligned(ref Unsafe.As<int, byte>(ref _neighbors[count]), in *(byte*)edges, 16 * sizeof(int));
            }
            else
            {
                for (var i = 0; i < taken; i++)
                {
                    (_neighbors[count + i], _weights[count + i]) = (edges[i].Target, edges[i].Weight);
                }
            }

            count += taken;
            _left -= taken;
        }

        return _neighbors.AsSpan(0, count);
    }
}
