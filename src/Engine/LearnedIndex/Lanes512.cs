using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>AVX-512, where a line is one vector.</summary>
internal readonly unsafe struct Lanes512 : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Less16(int* items, int key) =>
        (uint)Vector512.LessThan(Vector512.Load(items), Vector512.Create(key)).ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any16(int* items, int key) => Vector512.EqualsAny(Vector512.Load(items), Vector512.Create(key));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess5(long* items, long key) => Lanes256.CountLess5(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Equal8(int* items, int key) => Lanes256.Equal8(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftUp16(int* items, int slot)
    {
        var from = Vector512<int>.Indices + Vector512.GreaterThan(Vector512<int>.Indices, Vector512.Create(slot));
        Vector512.ShuffleNative(Vector512.Load(items), from).Store(items);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftDown16(int* items, int slot)
    {
        var from = Vector512<int>.Indices - Vector512.GreaterThanOrEqual(Vector512<int>.Indices, Vector512.Create(slot));
        Vector512.ShuffleNative(Vector512.Load(items), from).Store(items);
    }
}
