using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

/// <summary>One direction of an edge, by vertex numbers, and the edge's position in its batch.</summary>
internal readonly record struct Arc(int Vertex, int Neighbor, int Position);

/// <summary>What a batch does to each arc. It may only add, or only remove: an unchanged degree must mean an unchanged block.</summary>
internal unsafe interface IArcOperation<TValue>
    where TValue : unmanaged
{
    void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position);
}

/// <summary>
/// Applies a batch of arcs in order. Reaching an edge takes three dependent cache misses: the block, its model, and the
/// predicted line. The loop starts each of them for a later arc while it applies the present one.
/// </summary>
internal static unsafe class EdgePipeline
{
    /// <summary>Enough arcs that starting and draining the pipeline costs little, and few enough to stay in cache.</summary>
    public const int StrideArcs = 1024;

    private const int Lead = 8;

    [SkipLocalsInit]
    public static void Run<TValue, TOperation>(EdgeBlock<TValue>* blocks, Arc* arcs, int count, ref TOperation operation)
        where TValue : unmanaged
        where TOperation : struct, IArcOperation<TValue>, allows ref struct
    {
        var located = stackalloc Located[Lead];
        for (nint i = -3 * Lead; i < count; i++)
        {
            var slot = located + (i & (Lead - 1));
            if (i >= 0)
            {
                ref var block = ref blocks[arcs[i].Vertex];
                var home = block.Degree == slot->Degree ? slot->Home : Relocate(in block, arcs[i].Neighbor);
                operation.Apply(ref block, home, arcs[i].Neighbor, arcs[i].Position);
            }

            if ((nuint)(i + (3 * Lead)) < (nuint)count)
            {
                Prefetch.Line((nint)(blocks + arcs[i + (3 * Lead)].Vertex));
            }

            if ((nuint)(i + (2 * Lead)) < (nuint)count)
            {
                blocks[arcs[i + (2 * Lead)].Vertex].PreloadHead();
            }

            if ((nuint)(i + Lead) < (nuint)count)
            {
                ref var block = ref blocks[arcs[i + Lead].Vertex];
                slot->Home = block.Preload(arcs[i + Lead].Neighbor);
                slot->Degree = block.Degree;
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int* Relocate<TValue>(ref readonly EdgeBlock<TValue> block, int neighbor)
        where TValue : unmanaged => block.Locate(neighbor);

    private struct Located
    {
        public int* Home;
        public int Degree;
    }
}
