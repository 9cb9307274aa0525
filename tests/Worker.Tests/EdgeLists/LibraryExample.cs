using LHGstore.Analytics;
using LHGstore.Engine;

namespace LHGstore.Worker.Tests.EdgeLists;

internal static class LibraryExample
{
    public static void Run(TextWriter Console)
    {
        using var graph = new Graph<double>();
        graph.AddEdges([new(1, 2), new(2, 3), new(1, 3), new(3, 4)], [5, 1, 9, 2]);
        graph.RemoveEdge(3, 4);

        foreach (var (source, weight) in graph.InNeighbors(3))
        {
            Console.WriteLine($"{source} -> 3 weighs {weight}");
        }

        Console.WriteLine(graph.Distances(source: 1)[3]); // 6
        Console.WriteLine(graph.Components()[4]); // 4
    }
}
