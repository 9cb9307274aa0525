using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine;

// A batch goes in rounds. Each round first turns ids into numbers, then lets every partition apply the arcs that it owns.
// New vertices are numbered between the two steps by one thread, so the graph is the same for any number of partitions.
public unsafe partial class Graph<TValue>
{
    private const int FewestSharedEdges = 1 << 13;

    // A round gains by meeting a vertex several times, so it grows with the graph. It is one short of a power of two, so that
    // the collector's spare arc does not double the pooled buffer.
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
            Run(numbers, Ends.Sources, partition: 0, partitions: 1, ref finding);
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
                var round = new Round((long*)(allEdges + start), numbers, allValues == null ? null : allValues + start, count, adding);
                changed += _allocators.Length > 1 && count >= FewestSharedEdges ? ChangeShared(round) : ChangeAlone(round);
            }

            ArrayPool<int>.Shared.Return(buffer);
        }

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
        _vertices.Find(new ReadOnlySpan<long>(round.Ids + start, end - start), round.Numbers[start..end]);
    }

    private void RegisterAbsent(Round round)
    {
        const int Group = 32;
        var numbers = round.Numbers;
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

    /// <summary>Applies a partition's arcs, and gives the number of edges changed, counted at their sources.</summary>
    private int Apply(Round round, int partition)
    {
        if (round.Adding)
        {
            var adding = new Adding(round.Values, _allocators[partition], _threshold);
            RunBothEnds(round.Numbers, partition, ref adding);
            return adding.Added;
        }

        var removing = new Removing(_allocators[partition]);
        RunBothEnds(round.Numbers, partition, ref removing);
        return removing.Removed;
    }

    // An undirected loop makes the same arc twice, and the second changes nothing.
    private void RunBothEnds<TOperation>(ReadOnlySpan<int> numbers, int partition, ref TOperation operation)
        where TOperation : struct, IArcOperation<TValue>
    {
        Run(numbers, IsDirected ? Ends.Sources : Ends.Both, partition, _allocators.Length, ref operation);
        if (IsDirected)
        {
            Run(numbers, Ends.Targets, partition, _allocators.Length, ref operation);
        }
    }

    private void Run<TOperation>(ReadOnlySpan<int> numbers, Ends ends, int partition, int partitions, ref TOperation operation)
        where TOperation : struct, IArcOperation<TValue>, allows ref struct
    {
        var buffer = ArrayPool<Arc>.Shared.Rent(numbers.Length + 1);
        fixed (Arc* arcs = buffer)
        {
            var count = ArcCollector.Collect(numbers, ends, partition, partitions, _vertices.NumberLimit, arcs);
            EdgePipeline.Run((ends == Ends.Targets ? _in : _out).Items, _allocators[partition], arcs, count, ref operation);
        }

        ArrayPool<Arc>.Shared.Return(buffer);
    }

    /// <summary>Part of a batch: two ids and two numbers for each edge, and its value unless there are none.</summary>
    private readonly struct Round(long* ids, int* numbers, TValue* values, int count, bool adding)
    {
        public readonly long* Ids = ids;
        public readonly TValue* Values = values;
        public readonly int Count = count;
        public readonly bool Adding = adding;

        public Span<int> Numbers => new(numbers, 2 * Count);
    }

    // In these three, half a position is the edge's index, and a position is even at the edge's source.
    private struct Adding(TValue* values, BlockAllocator allocator, int threshold) : IArcOperation<TValue>
    {
        public int Added;

        public static bool Changes => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position)
        {
            if (Put(ref block, home, neighbor, values == null ? default : values[position >> 1], allocator, threshold))
            {
                Added += ~position & 1;
            }
        }
    }

    private struct Removing(BlockAllocator allocator) : IArcOperation<TValue>
    {
        public int Removed;

        public static bool Changes => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position)
        {
            if (block.Remove(home, neighbor, allocator))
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
