using System.Numerics;
using System.Runtime.InteropServices;
using LHGstore.Engine;
using LHGstore.Engine.Graphs;

namespace LHGstore.Benchmarks.Store;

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

internal readonly struct WeightedGraphCalls<T>(Graph<T> graph) : IEdgeCalls
    where T : unmanaged, INumber<T>
{
    public bool Add(Edge edge) => graph.AddEdge(edge.Source, edge.Target, T.CreateTruncating(edge.Target));

    public bool Find(Edge edge) => graph.TryGetValue(edge.Source, edge.Target, out _);

    public bool Remove(Edge edge) => graph.RemoveEdge(edge.Source, edge.Target);

    public void Dispose() => graph.Dispose();
}

/// <summary>Like the store, it keeps each edge at both ends. Without a direction, both maps are one.</summary>
internal readonly struct DictionaryCalls(
    Dictionary<long, HashSet<long>> leaving, Dictionary<long, HashSet<long>> entering) : IEdgeCalls
{
    public static DictionaryCalls Create(bool directed)
    {
        Dictionary<long, HashSet<long>> leaving = [];
        return new(leaving, directed ? [] : leaving);
    }

    public bool Add(Edge edge) =>
        SetOf(leaving, edge.Source).Add(edge.Target) && SetOf(entering, edge.Target).Add(edge.Source);

    public bool Find(Edge edge) => leaving.TryGetValue(edge.Source, out var set) && set.Contains(edge.Target);

    public bool Remove(Edge edge) =>
        leaving.TryGetValue(edge.Source, out var set) && set.Remove(edge.Target)
        && entering[edge.Target].Remove(edge.Source);

    public void Dispose()
    {
        leaving.Clear();
        entering.Clear();
    }

    private static HashSet<long> SetOf(Dictionary<long, HashSet<long>> sets, long vertex) =>
        CollectionsMarshal.GetValueRefOrAddDefault(sets, vertex, out _) ??= [];
}

internal readonly struct WeightedDictionaryCalls<T>(Dictionary<long, Dictionary<long, T>> maps) : IEdgeCalls
    where T : unmanaged, INumber<T>
{
    public bool Add(Edge edge) => MapOf(edge.Source).TryAdd(edge.Target, T.CreateTruncating(edge.Target))
        && MapOf(edge.Target).TryAdd(edge.Source, T.CreateTruncating(edge.Target));

    public bool Find(Edge edge) => maps.TryGetValue(edge.Source, out var map) && map.TryGetValue(edge.Target, out _);

    public bool Remove(Edge edge) =>
        maps.TryGetValue(edge.Source, out var map) && map.Remove(edge.Target) && maps[edge.Target].Remove(edge.Source);

    public void Dispose() => maps.Clear();

    private Dictionary<long, T> MapOf(long vertex) =>
        CollectionsMarshal.GetValueRefOrAddDefault(maps, vertex, out _) ??= [];
}
