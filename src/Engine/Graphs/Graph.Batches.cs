using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine;

// A batch goes in rounds. Each round first turns ids into numbers, then lets every partition apply the arcs that it owns.
// New vertices are numbered between the two steps by one thread, so the graph is the same for any number of partitions.
public unsafe partial class Graph<TValue>
{
    private const int SharedRoundEdges = 1 << 17;
    private const int FewestSharedEdges = 1 << 13;

    /// <summary>
    /// Does <see cref="AddEdge"/> for each edge in order, several times faster, and gives the number of new edges.
    /// </summary>
    /// <param name="edges">The edges. A few hundred at a time reach most of the speed of one thread.</param>
    /// <param name="values">One value for each edge, or none for the default value.</param>
    public int AddEdges(ReadOnlySpan<Edge> edges, ReadOnlySpan<TValue> values = default)
    {
        if (!values.IsEmpty && values.Length != edges.Length)
        {
            throw new ArgumentException($"There are {values.Length} values for {edges.Length} edges.", nameof(values));
        }

        var added = Change(edges, values, adding: true);
        EdgeCount += added;
        return added;
    }

    /// <summary>Does <see cref="RemoveEdge"/> for each edge, several times faster, and gives the number removed.</summary>
    public int RemoveEdges(ReadOnlySpan<Edge> edges)
    {
        var removed = Change(edges, default, adding: false);
        EdgeCount -= removed;
        return removed;
    }

    /// <summary>Does <see cref="ContainsEdge"/> for each edge, several times faster, on the calling thread.</summary>
    /// <param name="edges">The edges to look for.</param>
    /// <param name="found">Receives one answer for each edge.</param>
    [SkipLocalsInit]
    public void ContainsEdges(ReadOnlySpan<Edge> edges, Span<bool> found)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(found.Length, edges.Length);
        Span<int> numbers = stackalloc int[2 * EdgePipeline.StrideArcs];
        var arcs = stackalloc Arc[EdgePipeline.StrideArcs];
        for (var start = 0; start < edges.Length; start += EdgePipeline.StrideArcs)
        {
            var length = Math.Min(EdgePipeline.StrideArcs, edges.Length - start);
            _vertices.Find(MemoryMarshal.Cast<Edge, long>(edges.Slice(start, length)), numbers);
            var count = 0;
            for (var i = 0; i < length; i++)
            {
                var (from, to) = Ordered(numbers[2 * i], numbers[(2 * i) + 1], IsDirected);
                arcs[count] = new Arc(from, to, i);
                count += (from | to) >= 0 ? 1 : 0;
            }

            var finding = new Finding(found.Slice(start, length));
            EdgePipeline.Run(_out.Items, arcs, count, ref finding);
        }
    }

    /// <summary>Puts the older end of an undirected edge first, so both spellings of one edge take the same path, in order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (int From, int To) Ordered(int from, int to, bool directed)
    {
        var swap = (from ^ to) & -(from > to & !directed ? 1 : 0);
        return (from ^ swap, to ^ swap);
    }

    private int Change(ReadOnlySpan<Edge> edges, ReadOnlySpan<TValue> values, bool adding)
    {
        _version++;
        var shared = _allocators.Length > 1 && edges.Length >= FewestSharedEdges;
        var roundEdges = Math.Min(edges.Length, shared ? SharedRoundEdges : 4 * EdgePipeline.StrideArcs);
        var buffer = ArrayPool<int>.Shared.Rent(2 * roundEdges);
        var changed = 0;
        fixed (Edge* allEdges = edges)
        fixed (TValue* allValues = values)
        fixed (int* numbers = buffer)
        {
            for (int start = 0, count; start < edges.Length; start += count)
            {
                count = Math.Min(roundEdges, edges.Length - start);
                var round = new Round((long*)(allEdges + start), numbers, allValues == null ? null : allValues + start, count, adding);
                changed += shared ? ChangeShared(round) : ChangeAlone(round);
            }
        }

        ArrayPool<int>.Shared.Return(buffer);
        return changed;
    }

    private int ChangeAlone(Round round)
    {
        FindNumbers(round, 0, 1);
        RegisterAbsent(round);
        var changed = 0;
        for (var partition = 0; partition < _allocators.Length; partition++)
        {
            changed += Apply(round, partition);
        }

        return changed;
    }

    private int ChangeShared(Round round)
    {
        var changed = 0;
        Parallel.For(0, _allocators.Length, share => FindNumbers(round, share, _allocators.Length));
        RegisterAbsent(round);
        Parallel.For(0, _allocators.Length, partition => Interlocked.Add(ref changed, Apply(round, partition)));
        return changed;
    }

    private void FindNumbers(Round round, int share, int shares)
    {
        var (start, end) = ((int)(2L * round.Count * share / shares), (int)(2L * round.Count * (share + 1) / shares));
        _vertices.Find(new ReadOnlySpan<long>(round.Ids + start, end - start), new Span<int>(round.Numbers + start, end - start));
    }

    private void RegisterAbsent(Round round)
    {
        var numbers = new Span<int>(round.Numbers, 2 * round.Count);
        for (var at = 0; round.Adding && numbers[at..].IndexOf(VertexIndex.Absent) is >= 0 and var offset; at++)
        {
            at += offset;
            numbers[at] = Register(round.Ids[at]);
        }
    }

    /// <summary>Applies a partition's arcs, and gives the number of edges changed, counted at their first end.</summary>
    [SkipLocalsInit]
    private int Apply(Round round, int partition)
    {
        var forward = stackalloc Arc[EdgePipeline.StrideArcs];
        var backward = stackalloc Arc[EdgePipeline.StrideArcs];
        var (partitions, directed) = (_allocators.Length, IsDirected);
        var changed = 0;
        for (var i = 0; i < round.Count;)
        {
            nint forwards = 0, backwards = 0;
            for (; i < round.Count && (forwards | backwards) < EdgePipeline.StrideArcs; i++)
            {
                var (from, to) = Ordered(round.Numbers[2 * i], round.Numbers[(2 * i) + 1], directed);
                if ((from | to) >= 0)
                {
                    forward[forwards] = new Arc(from, to, i);
                    forwards += PartitionOf(from, partitions) == partition ? 1 : 0;
                    backward[backwards] = new Arc(to, from, i);
                    backwards += PartitionOf(to, partitions) == partition & (from != to | directed) ? 1 : 0;
                }
            }

            changed += Apply(round, _out, forward, (int)forwards, _allocators[partition]);
            Apply(round, _in, backward, (int)backwards, _allocators[partition]);
        }

        return changed;
    }

    private int Apply(Round round, NativeArray<EdgeBlock<TValue>> blocks, Arc* arcs, int count, BlockAllocator allocator)
    {
        if (round.Adding)
        {
            var adding = new Adding(round.Values, allocator, _threshold);
            EdgePipeline.Run(blocks.Items, arcs, count, ref adding);
            return adding.Added;
        }

        var removing = new Removing(allocator);
        EdgePipeline.Run(blocks.Items, arcs, count, ref removing);
        return removing.Removed;
    }

    /// <summary>Part of a batch: two ids and two numbers for each edge, and its value unless there are none.</summary>
    private readonly struct Round(long* ids, int* numbers, TValue* values, int count, bool adding)
    {
        public readonly long* Ids = ids;
        public readonly int* Numbers = numbers;
        public readonly TValue* Values = values;
        public readonly int Count = count;
        public readonly bool Adding = adding;
    }

    private struct Adding(TValue* values, BlockAllocator allocator, int threshold) : IArcOperation<TValue>
    {
        public int Added;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position) =>
            Added += Put(ref block, home, neighbor, values == null ? default : values[position], allocator, threshold) ? 1 : 0;
    }

    private struct Removing(BlockAllocator allocator) : IArcOperation<TValue>
    {
        public int Removed;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position) =>
            Removed += block.Remove(home, neighbor, allocator) ? 1 : 0;
    }

    private readonly ref struct Finding : IArcOperation<TValue>
    {
        private readonly Span<bool> _found;

        public Finding(Span<bool> found)
        {
            found.Clear();
            _found = found;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position) =>
            _found[position] = block.Contains(home, neighbor);
    }
}
