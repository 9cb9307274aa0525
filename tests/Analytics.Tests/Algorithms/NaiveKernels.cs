namespace LHGstore.Analytics.Tests.Algorithms;

/// <summary>The Graphalytics definitions, written out over a set of arcs. An undirected edge is two arcs.</summary>
internal sealed class NaiveKernels(long[] vertices, Dictionary<(long From, long To), double> arcs, bool directed)
{
    private readonly ILookup<long, long> _out = arcs.Keys.ToLookup(arc => arc.From, arc => arc.To);
    private readonly ILookup<long, long> _in = arcs.Keys.ToLookup(arc => arc.To, arc => arc.From);

    public Dictionary<long, long> Hops(long source) =>
        Settle(vertex => vertex == source ? 0 : long.MaxValue, arcs.Keys, (hops, _) => hops == long.MaxValue ? hops : hops + 1);

    public Dictionary<long, double> Distances(long source) =>
        Settle(vertex => vertex == source ? 0 : double.PositiveInfinity, arcs.Keys, (distance, arc) => distance + arcs[arc]);

    public Dictionary<long, long> Components() =>
        Settle(vertex => vertex, [.. arcs.Keys, .. arcs.Keys.Select(arc => (arc.To, arc.From))], (label, _) => label);

    public Dictionary<long, double> PageRank(int iterations, double damping)
    {
        var ranks = Each(_ => 1.0 / vertices.Length);
        for (var i = 0; i < iterations; i++)
        {
            var stranded = vertices.Where(vertex => !_out.Contains(vertex)).Sum(vertex => ranks[vertex]);
            ranks = Each(vertex => ((1 - damping) / vertices.Length)
                + (damping * (_in[vertex].Sum(from => ranks[from] / _out[from].Count()) + (stranded / vertices.Length))));
        }

        return ranks;
    }

    public Dictionary<long, double> ClusteringCoefficients() => Each(vertex =>
    {
        var around = _out[vertex].Concat(_in[vertex]).Where(other => other != vertex).ToHashSet();
        var links = around.Sum(one => _out[one].Count(other => other != one && around.Contains(other)));
        return around.Count < 2 ? 0 : (double)links / around.Count / (around.Count - 1);
    });

    public Dictionary<long, long> Communities(int iterations)
    {
        var labels = Each(vertex => vertex);
        for (var i = 0; i < iterations; i++)
        {
            labels = Each(vertex => _out[vertex].Concat(directed ? _in[vertex] : [])
                .CountBy(neighbor => labels[neighbor])
                .OrderByDescending(votes => votes.Value).ThenBy(votes => votes.Key)
                .Select(votes => votes.Key).FirstOrDefault(labels[vertex]));
        }

        return labels;
    }

    private Dictionary<long, T> Each<T>(Func<long, T> value) => vertices.ToDictionary(vertex => vertex, value);

    /// <summary>Lowers values along arcs until none falls.</summary>
    private Dictionary<long, T> Settle<T>(Func<long, T> start, IReadOnlyCollection<(long From, long To)> along, Func<T, (long, long), T> offer)
        where T : IComparable<T>
    {
        var values = Each(start);
        for (var fell = true; fell;)
        {
            fell = false;
            foreach (var arc in along.Where(arc => offer(values[arc.From], arc).CompareTo(values[arc.To]) < 0))
            {
                (values[arc.To], fell) = (offer(values[arc.From], arc), true);
            }
        }

        return values;
    }
}
