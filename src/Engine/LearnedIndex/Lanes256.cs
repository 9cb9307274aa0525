using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>AVX2. No load leaves the line, for that would be another cache miss.</summary>
internal readonly unsafe struct Lanes256 : ILanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CountLess16(int* items, int key)
    {
        var keys = Vector256.Create(key);
        var (low, high) = (Vector256.GreaterThan(keys, Vector256.Load(items)), Vector256.GreaterThan(keys, Vector256.Load(items + 8)));

        // Packing is one instruction where narrowing is four, and a count does not mind that it mixes the lanes.
        var both = Avx2.IsSupported ? Avx2.PackSignedSaturate(low, high) : Vector256.Narrow(low, high);
        return BitOperations.PopCount(both.AsByte().ExtractMostSignificantBits()) >>> 1;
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
    public static void Insert16(int* items, int slot, int item)
    {
        var (slots, added) = (Vector256.Create(slot), Vector256.Create(item));
        var from = Vector256<int>.Indices + Vector256.GreaterThan(Vector256<int>.Indices, slots);
        var low = Vector256.ShuffleNative(Vector256.Load(items), from);
        var moved = Vector256.GreaterThan(Vector256.CreateSequence(8, 1), slots);
        var high = Vector256.ConditionalSelect(moved, Vector256.Load(items + 7), Vector256.Load(items + 8));
        Vector256.ConditionalSelect(Vector256.Equals(Vector256<int>.Indices, slots), added, low).Store(items);
        Vector256.ConditionalSelect(Vector256.Equals(Vector256.CreateSequence(8, 1), slots), added, high).Store(items + 8);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void InsertInOrder16(int* items, int key)
    {
        var (keys, low) = (Vector256.Create(key), Vector256.Load(items));
        var below = Vector256.Shuffle(low, Vector256.Create(0, 0, 1, 2, 3, 4, 5, 6)) & Vector256.Create(0, -1, -1, -1, -1, -1, -1, -1);
        var high = Vector256.Max(Vector256.Load(items + 7), Vector256.Min(keys, Vector256.Load(items + 8)));
        Vector256.Max(below, Vector256.Min(keys, low)).Store(items);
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void CopyLess16(int* items, int key, int* copy)
    {
        var (keys, gaps) = (Vector256.Create(key), Vector256.Create(int.MaxValue));
        var (low, high) = (Vector256.Load(items), Vector256.Load(items + 8));
        Vector256.ConditionalSelect(Vector256.GreaterThan(keys, low), low, gaps).Store(copy);
        Vector256.ConditionalSelect(Vector256.GreaterThan(keys, high), high, gaps).Store(copy + 8);
    }
}
