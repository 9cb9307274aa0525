using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine;

// A batch goes in rounds. Each round turns ids into numbers, sorts the arcs, and lets every partition apply those it owns.
// New vertices are numbered by one thread, so the graph is the same for any number of partitions.
public unsafe partial class Graph<TValue>
{
    private const int FewestSharedEdges = 1 << 13;

    // A round gains by meeting a vertex several times, so it grows with the graph. It is one short of a power of two, so that
    // the sorter's spare arc does not double the pooled buffer.
    private int RoundEdges => (int)Math.Clamp(BitOperations.RoundUpToPowerOf2((uint)VertexCount) / 4, 1 << 18, 1 << 22) - 1;

    /// <summary>Does <see cref="AddEdge"/> for each edge in order, several times faster, and gives the number of new edges.</summary>
    /// <param name="edges">The edges. The speed grows with their number, up to 250,000 or, in a larger graph, half its vertices.</param>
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
    public void ContainsEdges(ReadOnlySpan<Edge> edges, Span<bool> found)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(found.Length, edges.Length);
        for (int start = 0, count; start < edges.Length; start += count)
        {
            count = Math.Min(RoundEdges, edges.Length - start);
            var buffer = ArrayPool<int>.Shared.Rent(2 * count);
            var numbers = buffer.AsSpan(0, 2 * count);
            _vertices.Find(MemoryMarshal.Cast<Edge, long>(edges.Slice(start, count)), numbers);
            for (var i = 0; !IsDirected && i < numbers.Length; i += 2)
            {
                (numbers[i], numbers[i + 1]) = OlderFirst(numbers[i], numbers[i + 1]);
            }

            var finding = new Finding(found.Slice(start, count));
            fixed (int* pinned = numbers)
            {
                using var sorter = new ArcSorter(pinned, count, Ends.Sources, _vertices.NumberLimit, partitions: 1, shares: 1);
                EdgePipeline.Run(_out.Items, _allocators[0], sorter.ArcsOf(0), ref finding);
            }

            ArrayPool<int>.Shared.Return(buffer);
        }
    }

    private int Change(ReadOnlySpan<Edge> edges, ReadOnlySpan<TValue> values, bool adding)
    {
        _version++;
        var changed = 0;
        for (int start = 0, count; start < edges.Length; start += count)
        {
            count = Math.Min(RoundEdges, edges.Length - start);
            var buffer = ArrayPool<int>.Shared.Rent(2 * count);
            fixed (Edge* allEdges = edges)
            fixed (TValue* allValues = values)
            fixed (int* numbers = buffer)
            {
                var shares = count >= FewestSharedEdges ? _allocators.Length : 1;
                changed += Change(new Round((long*)(allEdges + start), numbers, allValues == null ? null : allValues + start, count, adding, shares));
            }

            ArrayPool<int>.Shared.Return(buffer);
        }

        return changed;
    }

    private int Change(Round round)
    {
        if (round.Shares > 1)
        {
            FindNumbersShared(round);
        }
        else
        {
            FindNumbers(round, 0);
        }

        RegisterAbsent(round);

        // An undirected loop makes the same arc twice, and the second changes nothing.
        return IsDirected ? Apply(round, Ends.Sources) + Apply(round, Ends.Targets) : Apply(round, Ends.Both);
    }

    // Apart from its caller, as is ApplyShared, so that a small batch allocates no closure.
    private void FindNumbersShared(Round round) => Parallel.For(0, round.Shares, share => FindNumbers(round, share));

    private void FindNumbers(Round round, int share)
    {
        var (start, end) = ((int)(2L * round.Count * share / round.Shares), (int)(2L * round.Count * (share + 1) / round.Shares));
        _vertices.Find(new ReadOnlySpan<long>(round.Ids + start, end - start), new Span<int>(round.Numbers + start, end - start));
    }

    private void RegisterAbsent(Round round)
    {
        const int Group = 32;
        var numbers = new Span<int>(round.Numbers, 2 * round.Count);
        Span<int> absent = stackalloc int[Group];
        for (int at = 0, count = Group; round.Adding && count == Group;)
        {
            for (count = 0; count < Group && numbers[at..].IndexOf(VertexIndex.Absent) is >= 0 and var offset; at += offset + 1)
            {
                absent[count++] = at + offset;
                Prefetch.Line((nint)(round.Ids + at + offset));
            }

            foreach (var position in absent[..count])
            {
                _vertices.Preload(round.Ids[position]);
            }

            foreach (var position in absent[..count])
            {
                numbers[position] = Register(round.Ids[position]);
            }
        }
    }

    /// <summary>Applies a round at some ends of its edges, and gives the number of edges changed, counted at their sources.</summary>
    private int Apply(Round round, Ends ends)
    {
        using var sorter = new ArcSorter(round.Numbers, round.Count, ends, _vertices.NumberLimit, _allocators.Length, round.Shares);
        var blocks = ends == Ends.Targets ? _in : _out;
        if (round.Shares > 1)
        {
            return ApplyShared(round, blocks, sorter);
        }

        var changed = 0;
        for (var partition = 0; partition < _allocators.Length; partition++)
        {
            changed += Apply(round, blocks, _allocators[partition], sorter.ArcsOf(partition));
        }

        return changed;
    }

    private int ApplyShared(Round round, NativeArray<EdgeBlock<TValue>> blocks, ArcSorter sorter)
    {
        var changed = 0;
        Parallel.For(0, _allocators.Length, partition =>
            Interlocked.Add(ref changed, Apply(round, blocks, _allocators[partition], sorter.ArcsOf(partition))));
        return changed;
    }

    private int Apply(Round round, NativeArray<EdgeBlock<TValue>> blocks, BlockAllocator allocator, Span<Arc> arcs)
    {
        var models = blocks == _out ? _outModels : _inModels;
        if (round.Adding)
        {
            var adding = new Adding(round.Values, allocator, _threshold, models);
            EdgePipeline.Run(blocks.Items, allocator, arcs, ref adding);
            return adding.Added;
        }

        var removing = new Removing(allocator, models);
        EdgePipeline.Run(blocks.Items, allocator, arcs, ref removing);
        return removing.Removed;
    }

    /// <summary>Part of a batch: two ids and two numbers for each edge, and its value unless there are none.</summary>
    private readonly struct Round(long* ids, int* numbers, TValue* values, int count, bool adding, int shares)
    {
        public readonly long* Ids = ids;
        public readonly int* Numbers = numbers;
        public readonly TValue* Values = values;
        public readonly int Count = count;
        public readonly bool Adding = adding;

        /// <summary>The number of threads that work on it.</summary>
        public readonly int Shares = shares;
    }

    // In these three, half a position is the edge's index, and a position is even at the edge's source.
    private struct Adding(TValue* values, BlockAllocator allocator, int threshold, ModelTable<TValue> models) : IArcOperation<TValue>
    {
        public int Added;

        public static bool Changes => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position)
        {
            if (Put(ref block, home, neighbor, values == null ? default : values[position >> 1], allocator, threshold, models))
            {
                Added += ~position & 1;
            }
        }
    }

    private struct Removing(BlockAllocator allocator, ModelTable<TValue> models) : IArcOperation<TValue>
    {
        public int Removed;

        public static bool Changes => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position)
        {
            if (Remove(ref block, home, neighbor, allocator, models))
            {
                Removed += ~position & 1;
            }
        }
    }

    private readonly ref struct Finding : IArcOperation<TValue>
    {
        private readonly Span<bool> _found;

        public Finding(Span<bool> found)
        {
            found.Clear();
            _found = found;
        }

        public static bool Changes => false;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position) =>
            _found[position >> 1] = block.Contains(home, neighbor);
    }
}
