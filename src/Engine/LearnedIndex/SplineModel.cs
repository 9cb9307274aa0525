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

    // Shares of the keys are counted in units of 1/Whole. The highest falls just short of it, and so stays within the lines.
    private const int Whole = 128 * Step;
    private const int Top = Whole - 1;
    private const int Step = 1 << 13;

    // The knots lie between a negative item, whose low half is the number of lines, and the largest integer. Every key so
    // falls between two neighbours, and the two outer pieces are level, which clamps a prediction with no branch.
    private fixed int _items[Knots + 2];

    // The share of the keys up to each item. They are closer together at the ends, where the density of keys changes fastest.
    private static ReadOnlySpan<ulong> Quantiles =>
    [
        0, 0, 3 * Step, 10 * Step, 20 * Step, 33 * Step, 48 * Step, 64 * Step,
        80 * Step, 94 * Step, 106 * Step, 116 * Step, 122 * Step, 126 * Step, Top, Top,
    ];

    /// <summary>Fits the model so that it spreads the sample over the lines.</summary>
    public static void Fit(SplineModel* model, in KeySample<int> sample, int lines)
    {
        for (var i = 1; i <= Knots; i++)
        {
            model->_items[i] = sample[(int)(((Quantiles[i] * (uint)(sample.Count - 1)) + (Top / 2)) / Top)];
        }

        model->_items[0] = int.MinValue | checked((ushort)lines);
        model->_items[Knots + 1] = int.MaxValue;
    }

    /// <summary>Never decreases with the key: each step rounds down, and a piece ends where the next begins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint Predict(SplineModel* model, int key)
    {
        var items = model->_items;
        var upper = (nuint)(uint)Lanes.CountLess16(items, key);
        var (distance, width) = ((uint)(key - items[upper - 1]), (uint)(items[upper] - items[upper - 1]));
        ref var quantiles = ref MemoryMarshal.GetReference(Quantiles);
        var start = Unsafe.Add(ref quantiles, upper - 1);
        var share = (distance * (Unsafe.Add(ref quantiles, upper) - start) / width) + start;
        return (nint)(share * (ushort)items[0] / Whole);
    }

    /// <summary>The inverse of <see cref="Predict"/>: the lowest key predicted beyond a line, or the largest integer if none is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int KeyAfter(SplineModel* model, int line)
    {
        var items = model->_items;
        var share = (((((ulong)line + 1) * Whole) - 1) / (ushort)items[0]) + 1;
        if (share > Top)
        {
            return int.MaxValue;
        }

        var lower = 0;
        for (var step = 8; step > 0; step >>= 1)
        {
            lower += step & -(Quantiles[lower + step] < share ? 1 : 0);
        }

        // Among equal knots the width is zero, and the keys just above them are the first to reach the share.
        var (start, width) = (Quantiles[lower], (uint)(items[lower + 1] - items[lower]));
        var distance = ((Math.Max(1, (share - start) * width) - 1) / (Quantiles[lower + 1] - start)) + 1;
        return (int)Math.Min(items[lower] + (long)distance, int.MaxValue);
    }
}
