using System.Runtime.CompilerServices;
using LHGstore.Engine.Graphs;

namespace LHGstore.Analytics.Algorithms;

/// <summary>
/// A fixed number of PageRank iterations, in which vertices with no out-edge share their rank among all. Each vertex pulls
/// from its in-neighbours, so nothing is written by two threads, and the result does not depend on their number.
/// </summary>
internal static class PageRank<TReader>
    where TReader : struct, INeighborReader
{
    private const int Chunk = 512;

    public static double[] Run(GraphView<TReader> graph, int iterations, double damping, int threads)
    {
        var ranks = GC.AllocateUninitializedArray<double>(graph.VertexLimit);
        var shares = GC.AllocateUninitializedArray<double>(graph.VertexLimit);
        var stranded = new double[(graph.VertexLimit / Chunk) + 1];
        var workers = new Workers<Worker>(threads, () => new Worker(graph.Out(), graph.In()));
        ranks.AsSpan().Fill(1.0 / graph.VertexCount);
        for (var iteration = 0; iteration < iterations; iteration++)
        {
            workers.For(ranks.Length, Chunk, (worker, start, end) =>
                stranded[start / Chunk] = Divide(worker.Out, graph.Exists, ranks, shares, start, end));
            var floor = (1 - damping + (damping * stranded.Sum())) / graph.VertexCount;
            workers.For(ranks.Length, Chunk, (worker, start, end) => Pull(worker.In, ranks, shares, floor, damping, start, end));
        }

        return ranks;
    }

    /// <summary>Divides each rank among the out-edges, and gives the total rank of the vertices that have none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Divide(TReader reader, Func<int, bool> exists, double[] ranks, double[] shares, int start, int end)
    {
        var stranded = 0.0;
        for (var vertex = start; vertex < end; vertex++)
        {
            var degree = reader.Degree(vertex);
            shares[vertex] = ranks[vertex] / degree;
            if (degree == 0 && exists(vertex))
            {
                stranded += ranks[vertex];
            }
        }

        return stranded;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pull(TReader reader, double[] ranks, double[] shares, double floor, double damping, int start, int end)
    {
        for (var vertex = start; vertex < end; vertex++)
        {
            reader.PreloadScan(vertex + 6);
            var sum = 0.0;
            for (var run = reader.First(vertex); !run.IsEmpty; run = reader.Next())
            {
                sum += Sum(run, shares);
            }

            ranks[vertex] = floor + (damping * sum);
        }
    }

    // Two sums, since one would make each addition wait for the last.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Sum(ReadOnlySpan<int> run, double[] shares)
    {
        double even = 0, odd = 0;
        for (; run.Length >= 2; run = run[2..])
        {
            even += shares[run[0]];
            odd += shares[run[1]];
        }

        return even + odd + (run.IsEmpty ? 0 : shares[run[0]]);
    }

    private sealed record Worker(TReader Out, TReader In);
}
