using System.Runtime.CompilerServices;
using LHGstore.Engine.LearnedIndex;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

/// <summary>One direction of an edge, by vertex numbers, and its position in its batch.</summary>
internal readonly record struct Arc(int Vertex, int Neighbor, int Position);

/// <summary>What a batch does to each arc.</summary>
internal unsafe interface IArcOperation<TValue>
    where TValue : unmanaged
{
    /// <summary>An operation that changes blocks only adds, or only removes.</summary>
    static abstract bool Changes { get; }

    void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position);
}

/// <summary>
/// Applies a batch of arcs in order. Reaching an edge takes up to four dependent cache misses: the block, its model, the
/// predicted line, and the next line if that one is full. Each step starts one of them for a group of arcs that is applied
/// later. The steps are separate loops because a prefetch waits while its page is looked up, and only short loops overlap
/// those waits.
/// </summary>
internal static unsafe class EdgePipeline
{
    private const int Group = 16;
    private const int Ring = 2 * Group;

    public static void Run<TValue, TOperation>(
        EdgeBlock<TValue>* blocks, BlockAllocator allocator, scoped Span<Arc> arcs, ref TOperation operation)
        where TValue : unmanaged
        where TOperation : struct, IArcOperation<TValue>, allows ref struct
    {
        fixed (Arc* first = arcs)
        {
            Run(blocks, allocator, first, arcs.Length, ref operation);
        }
    }

    [SkipLocalsInit]
    private static void Run<TValue, TOperation>(
        EdgeBlock<TValue>* blocks, BlockAllocator allocator, Arc* arcs, nint count, ref TOperation operation)
        where TValue : unmanaged
        where TOperation : struct, IArcOperation<TValue>, allows ref struct
    {
        var ring = stackalloc Located[Ring];
        for (nint start = -3 * Group; start < count; start += Group)
        {
            for (var (i, end) = Within(start + (3 * Group), count); i < end; i++)
            {
                Prefetch.Line((nint)(blocks + arcs[i].Vertex));
            }

            for (var (i, end) = Within(start, count); TOperation.Changes && i < end; i++)
            {
                var located = ring + (i & (Ring - 1));
                if (located->Home != null && located->Holds(blocks[arcs[i].Vertex].Degree, allocator))
                {
                    Line<int, TValue>.PreloadOverflow(located->Home);
                }
            }

            for (var (i, end) = Within(start + Group, count); i < end; i++)
            {
                var block = blocks + arcs[i].Vertex;
                ring[i & (Ring - 1)] = new Located(block->Preload(arcs[i].Neighbor), block->Degree, allocator.Version);
            }

            for (var (i, end) = Within(start + (2 * Group), count); i < end; i++)
            {
                blocks[arcs[i].Vertex].PreloadHead();
            }

            for (var (i, end) = Within(start, count); i < end; i++)
            {
                var block = blocks + arcs[i].Vertex;
                var located = ring + (i & (Ring - 1));
                var home = !TOperation.Changes || located->Holds(block->Degree, allocator) ? located->Home : Relocate(block, arcs[i].Neighbor);
                operation.Apply(ref *block, home, arcs[i].Neighbor, arcs[i].Position);
            }
        }
    }

    /// <summary>The part of a group that lies within the batch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (nint Start, nint End) Within(nint start, nint count) => (Math.Max(start, 0), Math.Min(start + Group, count));

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int* Relocate<TValue>(EdgeBlock<TValue>* block, int neighbor)
        where TValue : unmanaged => block->Locate(neighbor);

    private readonly struct Located(int* home, int degree, int version)
    {
        public readonly int* Home = home;

        /// <summary>
        /// A block has not moved if its degree is unchanged, since a batch only adds or only removes; nor if no block has.
        /// The first is usual among small vertices and the second among hubs, so neither is a branch of its own.
        /// </summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool Holds(int degreeNow, BlockAllocator allocator) => (long)(degreeNow - degree) * (allocator.Version - version) == 0;
    }
}
