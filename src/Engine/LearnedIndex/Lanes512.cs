using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>AVX-512, where a line is one vector.</summary>
internal readonly unsafe struct Lanes512 : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess16(int* items, int key) =>
        BitOperations.PopCount(Vector512.LessThan(Vector512.Load(items), Vector512.Create(key)).ExtractMostSignificantBits());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any16(int* items, int key) => Vector512.EqualsAny(Vector512.Load(items), Vector512.Create(key));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess5(long* items, long key) => Lanes256.CountLess5(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Equal8(int* items, int key) => Lanes256.Equal8(items, key);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Insert16(int* items, int slot, int item)
    {
        var slots = Vector512.Create(slot);
        var moved = Vector512.ShuffleNative(Vector512.Load(items), Vector512<int>.Indices + Vector512.GreaterThan(Vector512<int>.Indices, slots));
        Vector512.ConditionalSelect(Vector512.Equals(Vector512<int>.Indices, slots), Vector512.Create(item), moved).Store(items);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void InsertInOrder16(int* items, int key)
    {
        // An index out of range gives zero.
        var line = Vector512.Load(items);
        var below = Vector512.Shuffle(line, Vector512.Create(-1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14));
        Vector512.Max(below, Vector512.Min(Vector512.Create(key), line)).Store(items);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ShiftDown16(int* items, int slot)
    {
        var from = Vector512<int>.Indices - Vector512.GreaterThanOrEqual(Vector512<int>.Indices, Vector512.Create(slot));
        Vector512.ShuffleNative(Vector512.Load(items), from).Store(items);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyLess16(int* items, int key, int* copy)
    {
        var line = Vector512.Load(items);
        Vector512.ConditionalSelect(Vector512.LessThan(line, Vector512.Create(key)), line, Vector512.Create(int.MaxValue)).Store(copy);
    }
}
