using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>All of the engine's vector code: branch-free work on one cache line, at every width and without vectors.</summary>
internal static unsafe class Lanes
{
    /// <summary>The <see cref="AppContext"/> entry through which tests choose a width. The runtime emulates a missing one.</summary>
    public const string BitsOverride = "LHGstore.VectorBits";

    /// <summary>The vector width in use, or 0 for none. Optimised code sees a constant and keeps one path.</summary>
    public static readonly int Bits = AppContext.GetData(BitsOverride) as int? ?? (
        Vector512.IsHardwareAccelerated ? 512 :
        Vector256.IsHardwareAccelerated ? 256 :
        Vector128.IsHardwareAccelerated ? 128 : 0);

    /// <summary>One bit for each of sixteen items, set where the item is less than the key.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Less16(int* items, int key)
    {
        if (Bits == 512)
        {
            return (uint)Vector512.LessThan(Vector512.Load(items), Vector512.Create(key)).ExtractMostSignificantBits();
        }

        if (Bits == 256)
        {
            var keys = Vector256.Create(key);
            return Vector256.GreaterThan(keys, Vector256.Load(items)).ExtractMostSignificantBits()
                | (Vector256.GreaterThan(keys, Vector256.Load(items + 8)).ExtractMostSignificantBits() << 8);
        }

        if (Bits == 128)
        {
            var keys = Vector128.Create(key);
            var low = Vector128.Narrow(
                Vector128.LessThan(Vector128.Load(items), keys), Vector128.LessThan(Vector128.Load(items + 4), keys));
            var high = Vector128.Narrow(
                Vector128.LessThan(Vector128.Load(items + 8), keys), Vector128.LessThan(Vector128.Load(items + 12), keys));
            return Vector128.Narrow(low, high).ExtractMostSignificantBits();
        }

        var mask = 0u;
        for (var i = 0; i < 16; i++)
        {
            mask |= (items[i] < key ? 1u : 0u) << i;
        }

        return mask;
    }

    /// <summary>How many of five items are less than the key.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess5(long* items, long key)
    {
        var last = items[4] < key ? 1 : 0;
        if (Bits >= 256)
        {
            var less = Vector256.GreaterThan(Vector256.Create(key), Vector256.Load(items));
            return BitOperations.PopCount(less.ExtractMostSignificantBits()) + last;
        }

        return (items[0] < key ? 1 : 0) + (items[1] < key ? 1 : 0) + (items[2] < key ? 1 : 0) + (items[3] < key ? 1 : 0) + last;
    }

    /// <summary>One bit for each of eight items, set where the item equals the key.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Equal8(int* items, int key)
    {
        if (Bits >= 256)
        {
            return Vector256.Equals(Vector256.Load(items), Vector256.Create(key)).ExtractMostSignificantBits();
        }

        if (Bits == 128)
        {
            var keys = Vector128.Create(key);
            return Vector128.Equals(Vector128.Load(items), keys).ExtractMostSignificantBits()
                | (Vector128.Equals(Vector128.Load(items + 4), keys).ExtractMostSignificantBits() << 4);
        }

        var mask = 0u;
        for (var i = 0; i < 8; i++)
        {
            mask |= (items[i] == key ? 1u : 0u) << i;
        }

        return mask;
    }

    /// <summary>Of sixteen items, moves those from <paramref name="slot"/> on up by one, and drops the last.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftUp16(int* items, int slot)
    {
        if (Bits == 512)
        {
            var from = Vector512<int>.Indices + Vector512.GreaterThan(Vector512<int>.Indices, Vector512.Create(slot));
            Vector512.Shuffle(Vector512.Load(items), from).Store(items);
        }
        else if (Bits == 256)
        {
            var slots = Vector256.Create(slot);
            var moved = Vector256.GreaterThan(Vector256.CreateSequence(8, 1), slots);
            var high = Vector256.ConditionalSelect(moved, Vector256.Load(items + 7), Vector256.Load(items + 8));
            var from = Vector256<int>.Indices + Vector256.GreaterThan(Vector256<int>.Indices, slots);
            Vector256.ShuffleNative(Vector256.Load(items), from).Store(items);
            high.Store(items + 8);
        }
        else if (Bits == 128)
        {
            for (var i = 12; i >= 0; i -= 4)
            {
                var own = Vector128.Load(items + i);
                var below = i > 0 ? Vector128.Load(items + i - 1) : Vector128.Shuffle(own, Vector128.Create(0, 0, 1, 2));
                var moved = Vector128.GreaterThan(Vector128<int>.Indices, Vector128.Create(slot - i));
                Vector128.ConditionalSelect(moved, below, own).Store(items + i);
            }
        }
        else
        {
            for (var i = 15; i > slot; i--)
            {
                items[i] = items[i - 1];
            }
        }
    }

    /// <summary>Of sixteen items, moves those after <paramref name="slot"/> down by one. The last is then undefined.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftDown16(int* items, int slot)
    {
        if (Bits == 512)
        {
            var from = Vector512<int>.Indices - Vector512.GreaterThanOrEqual(Vector512<int>.Indices, Vector512.Create(slot));
            Vector512.Shuffle(Vector512.Load(items), from).Store(items);
        }
        else if (Bits == 256)
        {
            var kept = Vector256.Create(slot - 1);
            var moved = Vector256.GreaterThan(Vector256<int>.Indices, kept);
            var low = Vector256.ConditionalSelect(moved, Vector256.Load(items + 1), Vector256.Load(items));
            var from = Vector256<int>.Indices - Vector256.GreaterThan(Vector256.CreateSequence(8, 1), kept);
            Vector256.ShuffleNative(Vector256.Load(items + 8), from).Store(items + 8);
            low.Store(items);
        }
        else if (Bits == 128)
        {
            for (var i = 0; i < 16; i += 4)
            {
                var own = Vector128.Load(items + i);
                var above = i < 12 ? Vector128.Load(items + i + 1) : Vector128.Shuffle(own, Vector128.Create(1, 2, 3, 3));
                var kept = Vector128.LessThan(Vector128<int>.Indices, Vector128.Create(slot - i));
                Vector128.ConditionalSelect(kept, own, above).Store(items + i);
            }
        }
        else
        {
            for (var i = slot; i < 15; i++)
            {
                items[i] = items[i + 1];
            }
        }
    }
}
