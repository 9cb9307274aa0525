using System.Numerics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>Where a leaf expects its next keys.</summary>
internal enum Growth
{
    Anywhere,
    Ascending,
    Descending,

    /// <summary>The ascending or descending keys have moved on to another leaf.</summary>
    Settled,
}

/// <summary>
/// What a model is fitted to: the sorted keys of a leaf and, where they arrive in order, half as many again that continue
/// at the recent spacing. That keeps room at the edge where the next keys will land. Neighbour numbers always get a
/// few more at the top, where new vertices arrive; without those, a hub would be mistaken for an ascending one, and split.
/// </summary>
internal readonly unsafe struct KeySample<TKey>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
{
    private readonly TKey* _keys;
    private readonly int _known;
    private readonly int _before;
    private readonly double _spacing;

    public KeySample(TKey* keys, int count, Growth growth)
    {
        _keys = keys;
        _known = Count = count;
        var ordered = growth is Growth.Ascending or Growth.Descending && count > 1;
        var recent = ordered ? Math.Max(1, count / 4) : growth == Growth.Anywhere && sizeof(TKey) == sizeof(int) ? count / 32 : 0;
        if (recent > 0)
        {
            var from = growth == Growth.Descending ? 0 : count - 1 - recent;
            _spacing = (double)Distance(keys[from], keys[from + recent]) / recent;
            _before = growth == Growth.Descending ? count / 2 : 0;
            Count += ordered ? count / 2 : recent;
        }
    }

    public int Count { get; }

    public TKey this[int index]
    {
        get
        {
            index -= _before;
            if ((uint)index < (uint)_known)
            {
                return _keys[index];
            }

            // 32-bit keys are never negative, which keeps their differences within 32 bits.
            var edge = Math.Clamp(index, 0, _known - 1);
            var expected = Int128.CreateTruncating(_keys[edge]) + (Int128)((index - edge) * _spacing);
            return TKey.CreateSaturating(sizeof(TKey) == sizeof(int) ? Int128.Max(expected, 0) : expected);
        }
    }

    public static ulong Distance(TKey lower, TKey upper) => (ulong)(long.CreateTruncating(upper) - long.CreateTruncating(lower));
}
