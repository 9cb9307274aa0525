using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>Arm's Advanced SIMD, and SSE.</summary>
internal readonly unsafe struct Lanes128 : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess16(int* items, int key)
    {
        var keys = Vector128.Create(key);
        var low = Vector128.Narrow(
            Vector128.LessThan(Vector128.Load(items), keys), Vector128.LessThan(Vector128.Load(items + 4), keys));
        var high = Vector128.Narrow(
            Vector128.LessThan(Vector128.Load(items + 8), keys), Vector128.LessThan(Vector128.Load(items + 12), keys));
        return BitOperations.PopCount(Vector128.Narrow(low, high).ExtractMostSignificantBits());
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any16(int* items, int key) => (Equal8(items, key) | Equal8(items + 8, key)) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess5(long* items, long key) => ScalarLanes.CountLess5(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Equal8(int* items, int key)
    {
        var keys = Vector128.Create(key);
        return Vector128.Equals(Vector128.Load(items), keys).ExtractMostSignificantBits()
            | (Vector128.Equals(Vector128.Load(items + 4), keys).ExtractMostSignificantBits() << 4);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Insert16(int* items, int slot, int item)
    {
        for (var i = 12; i >= 0; i -= 4)
        {
            var own = Vector128.Load(items + i);
            var below = i > 0 ? Vector128.Load(items + i - 1) : Vector128.Shuffle(own, Vector128.Create(0, 0, 1, 2));
            var slots = Vector128.Create(slot - i);
            var moved = Vector128.ConditionalSelect(Vector128.GreaterThan(Vector128<int>.Indices, slots), below, own);
            Vector128.ConditionalSelect(Vector128.Equals(Vector128<int>.Indices, slots), Vector128.Create(item), moved).Store(items + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void InsertInOrder16(int* items, int key)
    {
        for (var i = 12; i >= 0; i -= 4)
        {
            var own = Vector128.Load(items + i);
            var below = i > 0 ? Vector128.Load(items + i - 1) : Vector128.Shuffle(own, Vector128.Create(-1, 0, 1, 2));
            Vector128.Max(below, Vector128.Min(Vector128.Create(key), own)).Store(items + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftDown16(int* items, int slot)
    {
        for (var i = 0; i < 16; i += 4)
        {
            var own = Vector128.Load(items + i);
            var above = i < 12 ? Vector128.Load(items + i + 1) : Vector128.Shuffle(own, Vector128.Create(1, 2, 3, 3));
            var kept = Vector128.LessThan(Vector128<int>.Indices, Vector128.Create(slot - i));
            Vector128.ConditionalSelect(kept, own, above).Store(items + i);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyLess16(int* items, int key, int* copy)
    {
        for (var i = 0; i < 16; i += 4)
        {
            var own = Vector128.Load(items + i);
            Vector128.ConditionalSelect(Vector128.LessThan(own, Vector128.Create(key)), own, Vector128.Create(int.MaxValue)).Store(copy + i);
        }
    }
}
