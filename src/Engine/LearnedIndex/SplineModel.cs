using System.Numerics;
using System.Runtime.CompilerServices;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// A piecewise linear fit of the distribution of 32-bit keys, in one cache line: the keys found at fifteen fixed quantiles.
/// Neighbour numbers need it, for busy vertices tend to arrive first, which bends their distribution far from a line.
/// </summary>
internal unsafe struct SplineModel
{
    private const int Knots = 15;
    private const float Whole = 128;

    private fixed int _knots[Knots];
    private float _scale;

    // Closer together at the ends, where the density of keys changes fastest.
    private static ReadOnlySpan<float> Quantiles => [0, 3, 9, 18, 30, 44, 58, 72, 86, 99, 109, 117, 123, 126, Whole];

    /// <summary>Fits the model so that it spreads the sample evenly from 0 to just under <paramref name="positions"/>.</summary>
    public static void Fit(SplineModel* model, in KeySample<int> sample, float positions)
    {
        var step = (sample.Count - 1) / Whole;
        for (var i = 0; i < Knots; i++)
        {
            model->_knots[i] = sample[(int)((Quantiles[i] * step) + 0.5f)];
        }

        model->_scale = positions / Whole;
    }

    /// <summary>Never decreases with the key: each step rounds monotonically, and a piece ends where the next begins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint Predict(SplineModel* model, int key)
    {
        const uint InnerKnots = (1u << (Knots - 1)) - 2;
        var knots = model->_knots;
        var piece = (nint)(uint)BitOperations.PopCount(Lanes.Less16(knots, key) & InnerKnots);
        var width = knots[piece + 1] - knots[piece];
        var along = float.MinNative(float.MaxNative((key - knots[piece]) / (width + 1f), 0), 1);
        ref var quantile = ref Unsafe.Add(ref Unsafe.AsRef(in Quantiles[0]), piece);
        var position = (quantile + (along * (Unsafe.Add(ref quantile, 1) - quantile))) * model->_scale;
        return float.ConvertToIntegerNative<nint>(position);
    }
}
