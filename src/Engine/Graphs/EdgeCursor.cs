using System.Runtime.CompilerServices;
using LHGstore.Engine.LearnedIndex;

namespace LHGstore.Engine.Graphs;

/// <summary>Walks the edges of one block, in any layout. The default cursor has none. Any change invalidates it.</summary>
internal unsafe struct EdgeCursor<TValue>
    where TValue : unmanaged
{
    private LineCursor<int, TValue> _lines;
    private int* _neighbors;
    private TValue* _values;
    private int _count;
    private int _slot;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public EdgeCursor(ref readonly EdgeBlock<TValue> block)
    {
        _slot = -1;
        if (block.IsLearned)
        {
            _lines.Start(block.Index);
        }
        else
        {
            _neighbors = block.Neighbors;
            _values = block.Values;
            _count = block.Degree;
        }
    }

    public readonly int Neighbor => _neighbors[_slot];

    public readonly TValue Value => _values[_slot];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool MoveNext()
    {
        _slot++;
        while (_slot >= _count)
        {
            _neighbors = _lines.Next();
            if (_neighbors == null)
            {
                return false;
            }

            _values = Line<int, TValue>.Values(_neighbors);
            _count = Line<int, TValue>.Count(_neighbors);
            _slot = 0;
        }

        return true;
    }
}
