using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// A straight line from a range of keys to positions. It works in 64-bit fixed point on the distance from its first key,
/// so it stays exact and never decreases, even among keys that a double cannot tell apart.
/// </summary>
internal readonly struct LinearModel
{
    private readonly long _first;
    private readonly long _last;
    private readonly ulong _slope;

    /// <summary>Spreads the keys from <paramref name="first"/> to <paramref name="last"/> over the positions.</summary>
    public LinearModel(long first, long last, int positions)
    {
        _first = first;
        _last = last;
        var keys = (UInt128)(ulong)(last - first) + 1;
        _slope = ulong.CreateSaturating(((UInt128)positions << 64) / keys);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public nint Predict(long key)
    {
        var distance = (ulong)(Math.Min(Math.Max(key, _first), _last) - _first);
        return (nint)(Bmi2.X64.IsSupported ? Bmi2.X64.MultiplyNoFlags(distance, _slope) : Math.BigMul(distance, _slope, out _));
    }
}
