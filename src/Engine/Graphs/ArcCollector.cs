using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

/// <summary>Which ends of a batch's edges to make arcs from.</summary>
internal enum Ends
{
    Sources,
    Targets,
    Both,
}

/// <summary>
/// Turns a batch's edges into one partition's arcs. Those of a large batch are grouped by ranges of vertices, so that a
/// vertex's block and model are loaded once for all of its arcs. The arcs of one vertex always keep their order.
/// </summary>
internal static unsafe class ArcCollector
{
    private const int FewestGroupedEnds = 1 << 14;

    /// <summary>Eight neighbouring blocks share a partition, so that two writers do not share a cache line.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int PartitionOf(int number, int partitions) =>
        (int)(((ulong)((uint)(number >> 3) * 0x9E3779B9) * (uint)partitions) >> 32);

    /// <summary>
    /// Reads two vertex numbers for each edge, and skips an edge with an absent one. An arc's position is that of its vertex
    /// in <paramref name="numbers"/>. <paramref name="arcs"/> needs room for one more than there are numbers.
    /// </summary>
    public static int Collect(ReadOnlySpan<int> numbers, Ends ends, int partition, int partitions, int vertexLimit, Arc* arcs)
    {
        var (first, step) = (ends == Ends.Targets ? 1 : 0, ends == Ends.Both ? 1 : 2);
        if (numbers.Length >= FewestGroupedEnds)
        {
            return CollectGrouped(numbers, first, step, partition, partitions, vertexLimit, arcs);
        }

        var count = 0;
        for (var i = first; i < numbers.Length; i += step)
        {
            arcs[count] = new Arc(numbers[i], numbers[i ^ 1], i);
            count += Wanted(numbers[i], numbers[i ^ 1], partition, partitions);
        }

        return count;
    }

    // One or zero, with no branch: which partition owns a vertex cannot be predicted.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Wanted(int vertex, int neighbor, int partition, int partitions) =>
        (((PartitionOf(vertex, partitions) ^ partition) - 1) & ~(vertex | neighbor)) >>> 31;

    private static int CollectGrouped(
        ReadOnlySpan<int> numbers, int first, int step, int partition, int partitions, int vertexLimit, Arc* arcs)
    {
        // Group 0 takes what is not wanted, all in one spare arc.
        var ranges = new Ranges(vertexLimit);
        var groups = ranges.Of(vertexLimit);
        var next = stackalloc int[groups + 1];
        for (var i = first; i < numbers.Length; i += step)
        {
            var wanted = Wanted(numbers[i], numbers[i ^ 1], partition, partitions);
            next[ranges.Of(numbers[i]) & -wanted] += wanted;
        }

        var count = 0;
        for (var group = 1; group <= groups; group++)
        {
            (next[group], count) = (count, count + next[group]);
        }

        next[0] = count;
        for (var i = first; i < numbers.Length; i += step)
        {
            var (vertex, neighbor) = (numbers[i], numbers[i ^ 1]);
            var wanted = Wanted(vertex, neighbor, partition, partitions);
            var group = ranges.Of(vertex) & -wanted;
            var at = next[group];
            next[group] = at + wanted;
            arcs[at] = new Arc(vertex, neighbor, i);
            Prefetch.Line((nint)(arcs + at) + 96);
        }

        return count;
    }

    /// <summary>
    /// About 320 ranges of vertex numbers, counted from one. They widen as a logarithm's steps do, because busy vertices
    /// have low numbers: equal ranges would put most arcs in the first few.
    /// </summary>
    private readonly struct Ranges
    {
        private const int Doublings = 10;

        // A float's exponent and the top five bits of its fraction give 32 steps in each doubling.
        private const int DroppedBits = 18;

        private readonly long _offset;
        private readonly int _before;

        public Ranges(int vertexLimit)
        {
            _offset = (vertexLimit >> Doublings) + 1;
            _before = Step(_offset) - 1;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public int Of(int vertex) => Step(vertex + _offset) - _before;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static int Step(long value) => BitConverter.SingleToInt32Bits(value) >> DroppedBits;
    }
}
