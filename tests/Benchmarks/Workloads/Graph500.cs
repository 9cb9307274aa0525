using LHGstore.Engine;

namespace LHGstore.Benchmarks.Workloads;

/// <summary>The Graph500 Kronecker generator: edge factor 16, and quadrant probabilities 0.57, 0.19, 0.19 and 0.05.</summary>
internal static class Graph500
{
    private const int EdgeFactor = 16;

    /// <summary>The edges in the order drawn, with scrambled ids. Loops and repeats are still among them.</summary>
    public static Edge[] Generate(int scale)
    {
        var random = new Random(scale);
        var ids = Enumerable.Range(0, 1 << scale).ToArray();
        random.Shuffle(ids);
        var edges = new Edge[EdgeFactor << scale];
        Parallel.For(0, EdgeFactor, part =>
        {
            for (var i = part << scale; i < (part + 1) << scale; i++)
            {
                int source = 0, target = 0;
                for (var bit = 0; bit < scale; bit++)
                {
                    var draw = (Workload.Mix(((long)i << 5) + bit) >>> 32) * 100 >> 32;
                    source = (source << 1) | (draw >= 76 ? 1 : 0);
                    target = (target << 1) | ((draw >= 57 ? 1 : 0) ^ (draw >= 76 ? 1 : 0) ^ (draw >= 95 ? 1 : 0));
                }

                edges[i] = new Edge(ids[source], ids[target]);
            }
        });
        return edges;
    }
}
