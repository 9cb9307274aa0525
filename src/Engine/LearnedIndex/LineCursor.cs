using System.Numerics;
using System.Runtime.CompilerServices;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>Walks the lines of an index in key order. The default cursor has none. Any change to the index invalidates it.</summary>
internal unsafe struct LineCursor<TKey, TValue>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
    where TValue : unmanaged
{
    private readonly GappedLeaf<TKey, TValue>* _leavesEnd;
    private GappedLeaf<TKey, TValue>* _nextLeaf;
    private TKey* _next;
    private TKey* _end;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LineCursor(AdaptiveIndex<TKey, TValue> index)
    {
        if (index.IsBranched)
        {
            _nextLeaf = index.Inner->Leaves;
            _leavesEnd = _nextLeaf + index.Inner->Count;
        }
        else
        {
            _next = index.Root.LineAt(0);
            _end = index.Root.LineAt(index.Root.Lines);
        }
    }

    /// <summary>Starts at the predicted line of a key: no key from that one on lies earlier.</summary>
    public LineCursor(AdaptiveIndex<TKey, TValue> index, TKey key)
        : this(index)
    {
        if (index.IsBranched)
        {
            _nextLeaf = index.Inner->Route(key);
            _ = Next();
        }

        _next = index.Predict(key);
    }

    /// <summary>The next line, which may be empty; null at the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TKey* Next()
    {
        if (_next == _end)
        {
            if (_nextLeaf == _leavesEnd)
            {
                return null;
            }

            _next = _nextLeaf->LineAt(0);
            _end = _nextLeaf->LineAt(_nextLeaf->Lines);
            _nextLeaf++;
        }

        var line = _next;
        _next = Line<TKey, TValue>.Next(line);
        return line;
    }
}
