using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// A piecewise linear fit of the distribution of 32-bit keys, in one cache line: the keys found at fourteen fixed quantiles.
/// Neighbour numbers need it, for busy vertices tend to arrive first, which bends their distribution far from a line.
/// </summary>
internal unsafe struct SplineModel
{
    private const int Knots = 14;

    // Shares of the keys are counted in units of 1/Whole, and lines in eighths.
    private const int Whole = 128 * Step;
    private const int Step = 1 << 13;
    private const int Eighths = 8;

    // The knots lie between a negative item, whose low half is the scale, and the largest integer. Every key so falls between
    // two neighbours, and the two outer pieces are level, which clamps a prediction with no branch.
    private fixed int _items[Knots + 2];

    // The share of the keys up to each item. They are closer together at the ends, where the density of keys changes fastest.
    private static ReadOnlySpan<ulong> Quantiles =>
    [
        0, 0, 3 * Step, 10 * Step, 20 * Step, 33 * Step, 48 * Step, 64 * Step,
        80 * Step, 94 * Step, 106 * Step, 116 * Step, 122 * Step, 126 * Step, Whole, Whole,
    ];

    /// <summary>Fits the model so that it spreads the sample over the lines. The last cannot overflow, so it gets a smaller share.</summary>
    public static void Fit(SplineModel* model, in KeySample<int> sample, int lines)
    {
        for (var i = 1; i <= Knots; i++)
        {
            model->_items[i] = sample[(int)(((Quantiles[i] * (uint)(sample.Count - 1)) + (Whole / 2)) / Whole)];
        }

        model->_items[0] = int.MinValue | checked((ushort)((lines * Eighths) - 3));
        model->_items[Knots + 1] = int.MaxValue;
    }

    /// <summary>Never decreases with the key: each step rounds down, and a piece ends where the next begins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint Predict(SplineModel* model, int key)
    {
        var items = model->_items;
        var upper = (nuint)(uint)Line<int, NoValue>.Rank(items, key);
        var (distance, width) = ((uint)(key - items[upper - 1]), (uint)(items[upper] - items[upper - 1]));
        ref var quantile = ref Unsafe.Add(ref MemoryMarshal.GetReference(Quantiles), upper);
        var start = Unsafe.Add(ref quantile, -1);
        return (nint)((start + (distance * (quantile - start) / width)) * (ushort)items[0] / (Whole * Eighths));
    }
}
