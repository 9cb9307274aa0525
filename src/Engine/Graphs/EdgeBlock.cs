using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Runtime.CompilerServices;
using LHGstore.Engine.LearnedIndex;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

internal enum EdgeLayout
{
    Inline,
    Array,
    Learned,
}

/// <summary>
/// The second level: one vertex's neighbours and their values, in sixteen bytes whose layout follows the degree. One neighbour
/// lives in the block itself, up to the threshold in an unsorted array, and more in a learned edge index. Deletes never turn
/// an index back into an array, but a block that empties is inline again. The default block is empty.
/// A block must lie in native memory, since an inline neighbour is read through its address.
/// </summary>
internal unsafe struct EdgeBlock<TValue>
    where TValue : unmanaged
{
    private const int CapacityShift = Pages.AddressBits;
    private const int LargestArray = 1 << 14;

    // The three layouts share the index's fields. Its line count is positive for an index, and zero when the address field
    // itself holds a neighbour and a value of up to four bytes. For an array (keys, then values) it is the complement of
    // LowNeighbor, and the capacity lies in the top bits of the address.
    private AdaptiveIndex<int, TValue> _index;

    public readonly int Degree => _index.Root.Count;

    public readonly EdgeLayout Layout => IsLearned ? EdgeLayout.Learned : IsArray ? EdgeLayout.Array : EdgeLayout.Inline;

    public readonly bool IsLearned => _index.Root.Lines > 0;

    [UnscopedRef]
    public readonly ref readonly AdaptiveIndex<int, TValue> Index => ref _index;

    /// <summary>The model of an index of one leaf.</summary>
    public readonly SplineModel* Model => (SplineModel*)_index.Root.Block;

    /// <summary>
    /// A neighbour of a block that is neither learned nor empty, read without leaving the block. Unless that one was removed
    /// it is the lowest, which is likely the busiest, and so the best first try for a search.
    /// </summary>
    public readonly int LowNeighbor
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (~_index.Root.Lines & ArrayMask) | ((int)_index.Root.Block & ~ArrayMask);
    }

    /// <summary>The neighbours of a block that is not learned.</summary>
    public readonly int* Neighbors
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            // Arithmetic, for a scan meets inline and array blocks in no order that a branch could learn.
            var own = (nint)Unsafe.AsPointer(in _index);
            return (int*)(own + (((nint)Address - own) & -(_index.Root.Lines != 0 ? 1 : 0)));
        }
    }

    /// <summary>The values of a block that is not learned.</summary>
    public readonly TValue* Values
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (TValue*)(ValueBytes == 0 ? Neighbors : Neighbors + Math.Max(Capacity, 1));
    }

    /// <summary>Where a scan starts to read. Only a hint for prefetching, as is <see cref="ScanBytes"/>.</summary>
    public readonly nint ScanStart
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (nint)Neighbors + (IsLearned ? 1 : 0) * GappedLeaf<int, TValue>.ModelBytes;
    }

    public readonly int ScanBytes
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => !IsLearned ? (Degree * sizeof(int)) + (Capacity * ValueBytes)
            : _index.IsBranched ? 0 : (_index.Root.Lines - 1) * Line<int, TValue>.Bytes;
    }

    private static int ValueBytes
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Line<int, TValue>.ValueBytes;
    }

    private readonly bool IsArray => _index.Root.Lines < 0;

    private readonly int ArrayMask => _index.Root.Lines >> 31;

    private readonly int Capacity => (int)((ulong)_index.Root.Block >> CapacityShift) & ArrayMask;

    private readonly int* Address
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (int*)((ulong)_index.Root.Block & ((1UL << CapacityShift) - 1));
    }

    /// <summary>Starts loading what the block points to: a model, an inner node or the start of an array.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PreloadHead() => Prefetch.Line((nint)Address);

    /// <summary>The neighbour's predicted line, or null when the block is not learned. It holds until the block allocates or frees.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly int* Locate(int neighbor) => IsLearned ? _index.Predict(neighbor) : null;

    /// <summary>Does <see cref="Locate"/>, and starts loading what a search will read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly int* Preload(int neighbor)
    {
        if (IsLearned)
        {
            var home = _index.Predict(neighbor);
            Line<int, TValue>.Preload(home);
            return home;
        }

        PreloadArray();
        return null;
    }

    /// <summary>After <see cref="PreloadHead"/>, starts loading the rest of an array of the default threshold, with no branch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PreloadArray()
    {
        var neighbors = Address;
        Prefetch.Line((nint)(neighbors + (Degree >> 2)));
        Prefetch.Line((nint)(neighbors + (Degree >> 1)));
        Prefetch.Line((nint)(neighbors + Degree - (Degree >> 2)));
        Prefetch.Line((nint)(neighbors + Degree));
        if (ValueBytes > 0)
        {
            Prefetch.Line((nint)((TValue*)(neighbors + Capacity) + Degree));
        }
    }

    /// <summary>The neighbour's value, or null.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TValue* Find(int* home, int neighbor)
    {
        if (home != null)
        {
            return Line<int, TValue>.Find(home, neighbor);
        }

        var slot = Search(neighbor);
        return slot < Degree ? Values + slot : null;
    }

    /// <summary>Unlike <see cref="Find"/>, does not branch on a learned block's answer, which is hard to predict.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Contains(int* home, int neighbor) =>
        home != null ? Line<int, TValue>.Contains(home, neighbor) : Search(neighbor) < Degree;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Contains(int neighbor) => Contains(Model, neighbor);

    /// <summary>Takes <see cref="Model"/> or a copy of it, as does <see cref="PreloadHome"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Contains(SplineModel* model, int neighbor) =>
        _index.IsOneLeaf ? Line<int, TValue>.Contains(_index.Root.LineAt(SplineModel.Predict(model, neighbor)), neighbor) : ContainsOtherwise(neighbor);

    /// <summary>Does <see cref="Locate"/> for an index of one leaf, and starts loading the line and the next. Otherwise null.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly int* PreloadHome(SplineModel* model, int neighbor)
    {
        if (!_index.IsOneLeaf)
        {
            Prefetch.Line((nint)(Address + Degree));
            if (ValueBytes > 0)
            {
                Prefetch.Line((nint)((TValue*)(Address + Capacity) + Degree));
            }

            return null;
        }

        var home = _index.Root.LineAt(SplineModel.Predict(model, neighbor));
        Line<int, TValue>.Preload(home);
        Prefetch.Line((nint)Line<int, TValue>.Next(home));
        return home;
    }

    /// <summary>Does <see cref="Preload(int)"/>, through the given model where the index is one leaf.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly int* Preload(SplineModel* model, int neighbor) =>
        _index.IsOneLeaf ? PreloadHome(model, neighbor) : Preload(neighbor);

    /// <summary>Adds a new neighbour to the line that <see cref="PreloadHome"/> gave, which is not full.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddAtHome(int* home, int neighbor, TValue value)
    {
        Line<int, TValue>.InsertInOrder(home, neighbor, value);
        _index.Root.Count++;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool IsArrayWithRoom(int threshold) => Degree < Capacity && Degree < threshold;

    /// <summary>Adds a new neighbour to an array with room.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddAtEnd(int neighbor, TValue value)
    {
        var slot = _index.Root.Count++;
        Address[slot] = neighbor;

        // A minimum of the neighbours, with no branch.
        var lowerBy = ~_index.Root.Lines - neighbor;
        _index.Root.Lines += lowerBy & ~(lowerBy >> 31);
        if (ValueBytes > 0)
        {
            Values[slot] = value;
        }
    }

    /// <summary>The neighbour's value, which starts as zero. For <see cref="NoValue"/> it must not be written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TValue* GetOrAdd(int* home, int neighbor, BlockAllocator allocator, int threshold, out bool added)
    {
        if (home != null)
        {
            return _index.GetOrAdd(home, neighbor, allocator, out added);
        }

        var slot = Search(neighbor);
        added = slot >= Degree;
        if (!added)
        {
            return Values + slot;
        }

        return IsArrayWithRoom(threshold) ? Append(neighbor) : GrowAndAdd(neighbor, allocator, threshold);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Remove(int* home, int neighbor, BlockAllocator allocator)
    {
        if (home != null ? !_index.Remove(home, neighbor, allocator) : !RemoveFromArray(neighbor))
        {
            return false;
        }

        if (Degree == 0)
        {
            Clear(allocator);
        }

        return true;
    }

    public void Relocate(BlockAllocator allocator)
    {
        if (IsLearned)
        {
            _index.Relocate(allocator);
        }
        else if (IsArray)
        {
            var moved = allocator.Relocate((nint)Address, Capacity * (sizeof(int) + ValueBytes));
            _index.Root.Block = (byte*)((ulong)moved | ((ulong)Capacity << CapacityShift));
        }
    }

    public void Clear(BlockAllocator allocator)
    {
        if (IsLearned)
        {
            _index.Free(allocator);
        }
        else if (IsArray)
        {
            allocator.Free((nint)Address, Capacity * (sizeof(int) + ValueBytes));
        }

        _index = default;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private readonly bool ContainsOtherwise(int neighbor)
    {
        if (!IsArray || Degree is < 16 or > 64)
        {
            return Contains(Locate(neighbor), neighbor);
        }

        // Four windows that overlap cover the array, so no branch waits for its content.
        var neighbors = Address;
        var last = (uint)Degree - 16;
        return Lanes.Any16(neighbors, neighbor) | Lanes.Any16(neighbors + (last / 3), neighbor)
            | Lanes.Any16(neighbors + (2 * last / 3), neighbor) | Lanes.Any16(neighbors + last, neighbor);
    }

    /// <summary>The neighbour's slot in an inline or array block; the degree or more when it is absent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly int Search(int neighbor)
    {
        if (!IsArray)
        {
            return (int)_index.Root.Block == neighbor ? 0 : 1;
        }

        // A load may run past the last neighbour. A match there is stale, and lies at or beyond the degree.
        var neighbors = Address;
        var slot = 0;
        do
        {
            var matches = Lanes.Equal8(neighbors + slot, neighbor);
            if (matches != 0)
            {
                return slot + BitOperations.TrailingZeroCount(matches);
            }

            slot += 8;
        }
        while (slot < Degree);
        return slot;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TValue* Append(int neighbor)
    {
        AddAtEnd(neighbor, default);
        return Values + Degree - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool RemoveFromArray(int neighbor)
    {
        var slot = Search(neighbor);
        if (slot >= Degree)
        {
            return false;
        }

        var last = --_index.Root.Count;
        Neighbors[slot] = Neighbors[last];
        if (_index.Root.Lines == ~neighbor)
        {
            _index.Root.Lines = ~Neighbors[0];
        }

        if (ValueBytes > 0)
        {
            Values[slot] = Values[last];
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private TValue* GrowAndAdd(int neighbor, BlockAllocator allocator, int threshold)
    {
        if (Degree == 0 && ValueBytes <= sizeof(int))
        {
            // An empty block is all zero, and so is the value beside the neighbour.
            *Neighbors = neighbor;
            _index.Root.Count = 1;
            return Values;
        }

        threshold = Math.Min(threshold, LargestArray);
        if (Degree >= threshold)
        {
            Learn(allocator);
            return _index.GetOrAdd(_index.Predict(neighbor), neighbor, allocator, out _);
        }

        var capacity = NextCapacity(threshold);
        var grown = (int*)allocator.Allocate(capacity * (sizeof(int) + ValueBytes));
        var degree = Degree;
        Unsafe.CopyBlockUnaligned(grown, Neighbors, (uint)(degree * sizeof(int)));
        Unsafe.CopyBlockUnaligned(grown + capacity, Values, (uint)(degree * ValueBytes));
        var low = degree > 0 ? LowNeighbor : neighbor;
        Clear(allocator);
        _index.Root = new() { Block = (byte*)((ulong)grown | ((ulong)capacity << CapacityShift)), Count = degree, Lines = ~low };
        return Append(neighbor);
    }

    /// <summary>
    /// An array grows by a third or a half, in steps that fill the allocator's granules: most edges of a sparse graph
    /// lie in short arrays. The capacity is even, which aligns the values, except where a lone edge then fits in half
    /// the space.
    /// </summary>
    private readonly int NextCapacity(int threshold)
    {
        var step = ValueBytes == 0 || (ValueBytes <= sizeof(int) && Degree >= 4) ? 4 : 2;
        var grown = Degree + (1 << BitOperations.Log2((uint)Degree / 2));
        return Degree == 0 ? 1 : (Math.Min(grown, threshold) + step - 1) & -step;
    }

    private void Learn(BlockAllocator allocator)
    {
        var room = (Degree + 1) & ~1;
        var keys = (int*)allocator.Scratch(room * (sizeof(int) + sizeof(TValue)));
        var values = (TValue*)(keys + room);
        KeySort<TValue>.Copy(Neighbors, Values, Degree, keys, values);
        var index = AdaptiveIndex<int, TValue>.Create(keys, values, Degree, allocator);
        Clear(allocator);
        _index = index;
    }
}
