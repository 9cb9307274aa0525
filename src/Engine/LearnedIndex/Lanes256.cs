using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>AVX2. No load leaves the line, for that would be another cache miss.</summary>
internal readonly unsafe struct Lanes256 : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Less16(int* items, int key)
    {
        var keys = Vector256.Create(key);
        return Vector256.GreaterThan(keys, Vector256.Load(items)).ExtractMostSignificantBits()
            | (Vector256.GreaterThan(keys, Vector256.Load(items + 8)).ExtractMostSignificantBits() << 8);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any16(int* items, int key)
    {
        var keys = Vector256.Create(key);
        return (Vector256.Equals(keys, Vector256.Load(items)) | Vector256.Equals(keys, Vector256.Load(items + 8))) != Vector256<int>.Zero;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess5(long* items, long key)
    {
        var less = Vector256.GreaterThan(Vector256.Create(key), Vector256.Load(items));
        return BitOperations.PopCount(less.ExtractMostSignificantBits()) + (items[4] < key ? 1 : 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Equal8(int* items, int key) =>
        Vector256.Equals(Vector256.Load(items), Vector256.Create(key)).ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftUp16(int* items, int slot)
    {
        var slots = Vector256.Create(slot);
        var moved = Vector256.GreaterThan(Vector256.CreateSequence(8, 1), slots);
        var high = Vector256.ConditionalSelect(moved, Vector256.Load(items + 7), Vector256.Load(items + 8));
        var from = Vector256<int>.Indices + Vector256.GreaterThan(Vector256<int>.Indices, slots);
        Vector256.ShuffleNative(Vector256.Load(items), from).Store(items);
        high.Store(items + 8);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftDown16(int* items, int slot)
    {
        var kept = Vector256.Create(slot - 1);
        var moved = Vector256.GreaterThan(Vector256<int>.Indices, kept);
        var low = Vector256.ConditionalSelect(moved, Vector256.Load(items + 1), Vector256.Load(items));
        var from = Vector256<int>.Indices - Vector256.GreaterThan(Vector256.CreateSequence(8, 1), kept);
        Vector256.ShuffleNative(Vector256.Load(items + 8), from).Store(items + 8);
        low.Store(items);
    }
}
