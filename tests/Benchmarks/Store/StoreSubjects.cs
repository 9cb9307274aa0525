using System.Runtime.InteropServices;
using LHGstore.Engine;
using LHGstore.Engine.Graphs;

namespace LHGstore.Benchmarks.Store;

/// <summary>An undirected store under measurement. Each call gives the number of edges added, found or removed.</summary>
internal interface IStoreSubject : IDisposable
{
    int Add(ReadOnlySpan<Edge> edges);

    int Find(ReadOnlySpan<Edge> edges);

    int Remove(ReadOnlySpan<Edge> edges);

    /// <summary>Adds and looks up in turn, and gives the edges added plus the edges found.</summary>
    int Alternate(ReadOnlySpan<Edge> edges, ReadOnlySpan<Edge> lookups);
}

/// <summary>LHGstore through its batch calls, so many edges at a time.</summary>
internal sealed class BatchSubject(GraphOptions options, int batchEdges = 250_000) : IStoreSubject
{
    private readonly Graph _graph = new(options);
    private readonly bool[] _found = new bool[batchEdges];

    public int Add(ReadOnlySpan<Edge> edges) => InBatches(edges, batch => _graph.AddEdges(batch));

    public int Find(ReadOnlySpan<Edge> edges) => InBatches(edges, FindBatch);

    public int Remove(ReadOnlySpan<Edge> edges) => InBatches(edges, _graph.RemoveEdges);

    public int Alternate(ReadOnlySpan<Edge> edges, ReadOnlySpan<Edge> lookups)
    {
        var total = 0;
        for (var start = 0; start < edges.Length; start += batchEdges)
        {
            var length = Math.Min(batchEdges, edges.Length - start);
            total += _graph.AddEdges(edges.Slice(start, length)) + FindBatch(lookups.Slice(start, length));
        }

        return total;
    }

    public void Dispose() => _graph.Dispose();

    private int InBatches(ReadOnlySpan<Edge> edges, Func<ReadOnlySpan<Edge>, int> call)
    {
        var total = 0;
        for (var start = 0; start < edges.Length; start += batchEdges)
        {
            total += call(edges.Slice(start, Math.Min(batchEdges, edges.Length - start)));
        }

        return total;
    }

    private int FindBatch(ReadOnlySpan<Edge> batch)
    {
        _graph.ContainsEdges(batch, _found);
        return _found.AsSpan(0, batch.Length).Count(true);
    }
}

/// <summary>A store that takes one call an edge. Implemented by structs, so that the loops make no virtual call.</summary>
internal interface IEdgeCalls : IDisposable
{
    bool Add(Edge edge);

    bool Find(Edge edge);

    bool Remove(Edge edge);
}

internal sealed class SingleCallSubject<TCalls>(TCalls calls) : IStoreSubject
    where TCalls : struct, IEdgeCalls
{
    public int Add(ReadOnlySpan<Edge> edges)
    {
        var total = 0;
        foreach (var edge in edges)
        {
            total += calls.Add(edge) ? 1 : 0;
        }

        return total;
    }

    public int Find(ReadOnlySpan<Edge> edges)
    {
        var total = 0;
        foreach (var edge in edges)
        {
            total += calls.Find(edge) ? 1 : 0;
        }

        return total;
    }

    public int Remove(ReadOnlySpan<Edge> edges)
    {
        var total = 0;
        foreach (var edge in edges)
        {
            total += calls.Remove(edge) ? 1 : 0;
        }

        return total;
    }

    public int Alternate(ReadOnlySpan<Edge> edges, ReadOnlySpan<Edge> lookups)
    {
        var total = 0;
        for (var i = 0; i < edges.Length; i++)
        {
            total += (calls.Add(edges[i]) ? 1 : 0) + (calls.Find(lookups[i]) ? 1 : 0);
        }

        return total;
    }

    public void Dispose() => calls.Dispose();
}

internal readonly struct GraphCalls(Graph graph) : IEdgeCalls
{
    public bool Add(Edge edge) => graph.AddEdge(edge.Source, edge.Target);

    public bool Find(Edge edge) => graph.ContainsEdge(edge.Source, edge.Target);

    public bool Remove(Edge edge) => graph.RemoveEdge(edge.Source, edge.Target);

    public void Dispose() => graph.Dispose();
}

internal readonly struct FlatCalls(FlatGraph<FlatEdge> graph) : IEdgeCalls
{
    public bool Add(Edge edge) => graph.AddEdge(edge.Source, edge.Target);

    public bool Find(Edge edge) => graph.ContainsEdge(edge.Source, edge.Target);

    public bool Remove(Edge edge) => graph.RemoveEdge(edge.Source, edge.Target);

    public void Dispose() => graph.Dispose();
}

internal readonly struct DictionaryCalls(Dictionary<long, HashSet<long>> sets) : IEdgeCalls
{
    public bool Add(Edge edge) => SetOf(edge.Source).Add(edge.Target) && SetOf(edge.Target).Add(edge.Source);

    public bool Find(Edge edge) => sets.TryGetValue(edge.Source, out var set) && set.Contains(edge.Target);

    public bool Remove(Edge edge) =>
        sets.TryGetValue(edge.Source, out var set) && set.Remove(edge.Target) && sets[edge.Target].Remove(edge.Source);

    public void Dispose() => sets.Clear();

    private HashSet<long> SetOf(long vertex) => CollectionsMarshal.GetValueRefOrAddDefault(sets, vertex, out _) ??= [];
}
