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
/// predicted line, and the next line if that one is full. The loop starts each of them for a later arc while it applies the
/// present one.
/// </summary>
internal static unsafe class EdgePipeline
{
    private const int OverflowLead = 6;
    private const int LineLead = 16;
    private const int ModelLead = 24;
    private const int BlockLead = 32;

    [SkipLocalsInit]
    public static void Run<TValue, TOperation>(EdgeBlock<TValue>* blocks, Arc* arcs, nint count, ref TOperation operation)
        where TValue : unmanaged
        where TOperation : struct, IArcOperation<TValue>, allows ref struct
    {
        var located = stackalloc Located[LineLead];
        for (nint i = -BlockLead; i < count; i++)
        {
            var arc = arcs + i;
            var slot = located + (i & (LineLead - 1));
            if (i >= 0)
            {
                Apply(blocks + arc->Vertex, arc, slot, ref operation);
            }

            if ((nuint)(i + BlockLead) < (nuint)count)
            {
                Prefetch.Line((nint)(blocks + arc[BlockLead].Vertex));
            }

            if ((nuint)(i + ModelLead) < (nuint)count)
            {
                blocks[arc[ModelLead].Vertex].PreloadHead();
            }

            if ((nuint)(i + LineLead) < (nuint)count)
            {
                Locate(blocks + arc[LineLead].Vertex, arc[LineLead].Neighbor, slot);
            }

            if (TOperation.Changes && (nuint)(i + OverflowLead) < (nuint)count)
            {
                var ahead = located + ((i + OverflowLead) & (LineLead - 1));
                if (ahead->Home != null && ahead->Degree == blocks[arc[OverflowLead].Vertex].Degree)
                {
                    Line<int, TValue>.PreloadOverflow(ahead->Home);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Locate<TValue>(EdgeBlock<TValue>* block, int neighbor, Located* located)
        where TValue : unmanaged
    {
        located->Home = block->Preload(neighbor);
        located->Degree = block->Degree;
    }

    // Since a batch only adds or only removes, a block whose degree is unchanged has not moved.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Apply<TValue, TOperation>(EdgeBlock<TValue>* block, Arc* arc, Located* located, ref TOperation operation)
        where TValue : unmanaged
        where TOperation : struct, IArcOperation<TValue>, allows ref struct
    {
        var home = !TOperation.Changes || block->Degree == located->Degree ? located->Home : Relocate(block, arc->Neighbor);
        operation.Apply(ref *block, home, arc->Neighbor, arc->Position);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int* Relocate<TValue>(EdgeBlock<TValue>* block, int neighbor)
        where TValue : unmanaged => block->Locate(neighbor);

    private struct Located
    {
        public int* Home;
        public int Degree;
    }
}
