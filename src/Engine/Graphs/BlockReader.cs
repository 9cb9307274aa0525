using System.Runtime.CompilerServices;
using LHGstore.Engine.LearnedIndex;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

/// <summary>
/// Reads live edge blocks. An array is one run, in place. A learned block is squeezed, a few lines at a time, into a small
/// buffer: closing the gaps there costs no branch, where a loop for each line would mispredict its end.
/// </summary>
internal unsafe struct BlockReader<TValue>(NativeArray<EdgeBlock<TValue>> blocks, int vertexLimit) : IEdgeReader<TValue>
    where TValue : unmanaged
{
    private const int RunLines = 24;
    private const int Slots = 16;

    private readonly EdgeBlock<TValue>* _blocks = blocks.Items;
    private readonly int[] _neighbors = new int[RunLines * Slots];
    private readonly TValue[] _values = new TValue[RunLines * Slots];
    private LineCursor<int, TValue> _lines;
    private bool _more;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly int Degree(int vertex) => Block(vertex)->Degree;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Contains(int vertex, int neighbor) => Block(vertex)->Contains(neighbor);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly ReadOnlySpan<int> Head(int vertex)
    {
        var block = Block(vertex);
        if (!block->IsLearned)
        {
            _neighbors[0] = block->LowNeighbor;
            return _neighbors.AsSpan(0, block->Degree != 0 ? 1 : 0);
        }

        var line = block->Index.FirstLine;
        return new ReadOnlySpan<int>(line, Line<int, TValue>.Count(line));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> First(int vertex, int below = int.MaxValue)
    {
        var block = Block(vertex);
        if (!(_more = block->IsLearned))
        {
            return new ReadOnlySpan<int>(block->Neighbors, block->Degree);
        }

        _lines.Start(block->Index);
        if (below != int.MaxValue)
        {
            _lines.EndAt(block->Index, below);
        }

        return Squeeze(withValues: false);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> Next() => _more ? Squeeze(withValues: false) : default;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> FirstEdges(int vertex, out ReadOnlySpan<TValue> values)
    {
        var block = Block(vertex);
        if (!(_more = block->IsLearned))
        {
            values = new ReadOnlySpan<TValue>(block->Values, block->Degree);
            return new ReadOnlySpan<int>(block->Neighbors, block->Degree);
        }

        _lines.Start(block->Index);
        return NextEdges(out values);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> NextEdges(out ReadOnlySpan<TValue> values)
    {
        var neighbors = _more ? Squeeze(withValues: true) : default;
        values = _values.AsSpan(0, neighbors.Length);
        return neighbors;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PreloadVertex(int vertex) => Prefetch.Line((nint)(_blocks + vertex));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PreloadHead(int vertex)
    {
        if ((uint)vertex < (uint)vertexLimit && _blocks[vertex].IsLearned)
        {
            Prefetch.Line(_blocks[vertex].ScanStart);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PreloadScan(int vertex)
    {
        if ((uint)vertex < (uint)vertexLimit)
        {
            var start = _blocks[vertex].ScanStart;
            var bytes = Math.Min(_blocks[vertex].ScanBytes, RunLines * Line<int, TValue>.Bytes);
            Prefetch.Line(start);
            Prefetch.Line(start + bytes);
            for (var offset = 64; offset < bytes; offset += 64)
            {
                Prefetch.Line(start + offset);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PreloadAfter(int vertex)
    {
        // A prefetch waits while its page is looked up, and each block lies in another page. Those waits overlap in a group.
        const int Group = 16;
        if ((vertex & (Group - 1)) == 0)
        {
            for (int next = vertex + Group, end = Math.Min(next + Group, vertexLimit); next < end; next++)
            {
                _blocks[next].PreloadHead();
            }
        }

        if ((uint)(vertex += 4) < (uint)vertexLimit)
        {
            if (_blocks[vertex].IsLearned)
            {
                PreloadScan(vertex);
            }
            else
            {
                _blocks[vertex].PreloadArray();
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PreloadEdges(int vertex) => PreloadScan(vertex);

    private static void ThrowOutOfRange(int vertex) => throw new ArgumentOutOfRangeException(nameof(vertex), vertex, null);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly EdgeBlock<TValue>* Block(int vertex)
    {
        if ((uint)vertex >= (uint)vertexLimit)
        {
            ThrowOutOfRange(vertex);
        }

        return _blocks + (uint)vertex;
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<int> Squeeze(bool withValues)
    {
        nint count = 0;
        fixed (int* neighbors = _neighbors)
        fixed (TValue* values = _values)
        {
            while (count == 0 && _lines.Next(RunLines, out var end) is var line && line != null)
            {
                var ahead = _lines.LeafHasMore ? RunLines * Line<int, TValue>.Bytes : 0;
                for (; line < end; line = Line<int, TValue>.Next(line))
                {
                    Prefetch.Line((nint)line + ahead);
                    if (withValues)
                    {
                        Prefetch.Line((nint)Line<int, TValue>.Values(line) + ahead);
                        count += Line<int, TValue>.CopyTo(line, neighbors + count, values + count);
                    }
                    else
                    {
                        count += Line<int, NoValue>.CopyTo(line, neighbors + count, null);
                    }
                }
            }
        }

        _more = _lines.HasMore;
        return _neighbors.AsSpan(0, (int)count);
    }
}
