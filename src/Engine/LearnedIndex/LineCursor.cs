using System.Numerics;
using System.Runtime.CompilerServices;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>Walks the lines of an index in key order. The default cursor has none. Any change to the index invalidates it.</summary>
internal unsafe struct LineCursor<TKey, TValue>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
    where TValue : unmanaged
{
    // The rest of the present leaf, the leaves after it, and where the last of those ends if it ends early.
    private TKey* _next;
    private TKey* _end;
    private GappedLeaf<TKey, TValue>* _nextLeaf;
    private GappedLeaf<TKey, TValue>* _leavesEnd;
    private TKey* _earlyEnd;

    public readonly bool LeafHasMore => _next != _end;

    public readonly bool HasMore => LeafHasMore || _nextLeaf != _leavesEnd;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Start(in AdaptiveIndex<TKey, TValue> index)
    {
        _earlyEnd = null;
        if (index.IsBranched)
        {
            _next = _end = null;
            _nextLeaf = index.Inner->Leaves;
            _leavesEnd = _nextLeaf + index.Inner->Count;
        }
        else
        {
            _next = index.Root.LineAt(0);
            _end = index.Root.LineAt(index.Root.Lines);
            _nextLeaf = _leavesEnd = null;
        }
    }

    /// <summary>Makes a cursor that has just started stop after the line where a key is or would be.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EndAt(in AdaptiveIndex<TKey, TValue> index, TKey key)
    {
        var line = index.Predict(key);
        Line<TKey, TValue>.Seek(ref line, key);
        if (index.IsBranched)
        {
            _leavesEnd = index.Inner->Route(key) + 1;
            _earlyEnd = Line<TKey, TValue>.Next(line);
        }
        else
        {
            _end = Line<TKey, TValue>.Next(line);
        }
    }

    /// <summary>The next line, which may be empty; null at the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TKey* Next() => Next(1, out _);

    /// <summary>Up to so many adjacent lines, from the one returned to <paramref name="end"/>; null at the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TKey* Next(int lines, out TKey* end)
    {
        if (_next == _end)
        {
            if (_nextLeaf == _leavesEnd)
            {
                return end = null;
            }

            var leaf = _nextLeaf++;
            _next = leaf->LineAt(0);
            _end = _nextLeaf == _leavesEnd && _earlyEnd != null ? _earlyEnd : leaf->LineAt(leaf->Lines);
        }

        var first = _next;
        _next = end = (TKey*)Math.Min((nint)first + (lines * Line<TKey, TValue>.Bytes), (nint)_end);
        return first;
    }
}
