using LHGstore.Benchmarks.Workloads;
using QuikGraph;
using QuikGraph.Algorithms.ConnectedComponents;
using QuikGraph.Algorithms.Search;
using QuikGraph.Algorithms.ShortestPath;
using Arc = QuikGraph.STaggedEdge<int, float>;

namespace LHGstore.Benchmarks.Kernels;

/// <summary>QuikGraph's own algorithms, on dense vertex numbers and struct edges. They use one thread, and it has no LCC.</summary>
internal static class QuikGraphKernels
{
    public const string Subject = "quikgraph";

    public static void Measure(Workload workload, KernelTrial trial, Func<long, int> numberOf, Measurements measurements)
    {
        var graph = new BidirectionalGraph<int, Arc>(allowParallelEdges: true);
        foreach (var (edge, weight) in workload.Edges.Zip(trial.Weights))
        {
            var (from, to) = (numberOf(edge.Source), numberOf(edge.Target));
            graph.AddVerticesAndEdge(new Arc(from, to, weight));
            graph.AddEdge(new Arc(to, from, weight));
        }

        var source = numberOf(trial.Sources[0]);
        var hops = new int[graph.VertexCount];
        hops[source] = 1;
        var search = new BreadthFirstSearchAlgorithm<int, Arc>(graph);
        search.TreeEdge += arc => hops[arc.Target] = hops[arc.Source] + 1;
        measurements.Add(Subject, "bfs", Measurements.Seconds(() => search.Compute(source)));
        trial.Check("bfs", 0, hops.Sum(hop => (double)hop));

        var components = new WeaklyConnectedComponentsAlgorithm<int, Arc>(graph);
        measurements.Add(Subject, "wcc", Measurements.Seconds(components.Compute));
        trial.Check("wcc", 0, components.ComponentCount);

        double[] ranks = [];
        measurements.Add(Subject, "pagerank", Measurements.Seconds(() => ranks = PageRank(graph)));
        trial.Check("pagerank", 0, ranks.Sum(Math.Sqrt));

        var paths = new DijkstraShortestPathAlgorithm<int, Arc>(graph, arc => arc.Tag);
        measurements.Add(Subject, "sssp", Measurements.Seconds(() => paths.Compute(source)));
        trial.Check("sssp", 0, paths.GetDistances().Select(pair => pair.Value).Where(distance => distance < double.MaxValue).Sum());
        measurements.Note($"{Subject} is sampled: one run on one thread, from the first source. Its pagerank is a plain loop over its graph.");
    }

    // QuikGraph's own PageRank counts a neighbour's edges again for each edge, which would take hours.
    private static double[] PageRank(BidirectionalGraph<int, Arc> graph)
    {
        var ranks = Enumerable.Repeat(1.0 / graph.VertexCount, graph.VertexCount).ToArray();
        for (var iteration = 0; iteration < KernelTrial.Iterations; iteration++)
        {
            var shares = ranks.Select((rank, vertex) => rank / graph.OutDegree(vertex)).ToArray();
            for (var vertex = 0; vertex < ranks.Length; vertex++)
            {
                var sum = 0.0;
                foreach (var arc in graph.InEdges(vertex))
                {
                    sum += shares[arc.Source];
                }

                ranks[vertex] = ((1 - KernelTrial.Damping) / ranks.Length) + (KernelTrial.Damping * sum);
            }
        }

        return ranks;
    }
}
