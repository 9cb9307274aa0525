using System.Runtime.CompilerServices;
using LHGstore.Engine.LearnedIndex;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

/// <summary>
/// The first level: a learned index from any 64-bit vertex id to a dense vertex number, which addresses the vertex's edge
/// blocks. A removed vertex's number is given to the next new one.
/// </summary>
internal sealed unsafe class VertexIndex : IDisposable
{
    public const int Absent = -1;

    private const int Lead = 32;

    private readonly BlockAllocator _allocator = new();
    private readonly NativeArray<int> _freeNumbers = new();
    private AdaptiveIndex<long, int> _index;
    private int _freeCount;

    // The index cannot hold long.MaxValue, which marks its gaps.
    private int _numberOfLargestId = Absent;

    /// <summary>Every number ever given is below this.</summary>
    public int NumberLimit { get; private set; }

    public int Count => NumberLimit - _freeCount;

    public long ReservedBytes => _allocator.ReservedBytes + _freeNumbers.ReservedBytes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Find(long id) => _index.Root.Block == null || id == long.MaxValue ? FindUnindexed(id) : Find(_index.Predict(id), id);

    /// <summary>Finds many ids, with their cache misses overlapping.</summary>
    [SkipLocalsInit]
    public void Find(ReadOnlySpan<long> ids, Span<int> numbers)
    {
        numbers = numbers[..ids.Length];
        if (_index.Root.Block == null)
        {
            for (var i = 0; i < ids.Length; i++)
            {
                numbers[i] = FindUnindexed(ids[i]);
            }

            return;
        }

        ref readonly var index = ref _index;
        var homes = stackalloc long*[Lead];
        for (var i = -Lead; i < ids.Length; i++)
        {
            var home = homes + (i & (Lead - 1));
            if (i >= 0)
            {
                numbers[i] = ids[i] == long.MaxValue ? _numberOfLargestId : Find(*home, ids[i]);
            }

            if ((uint)(i + Lead) < (uint)ids.Length)
            {
                Prefetch.Line((nint)(*home = index.Predict(ids[i + Lead])));
            }
        }
    }

    public void Preload(long id)
    {
        if (_index.Root.Block != null)
        {
            Prefetch.Line((nint)_index.Predict(id));
        }
    }

    /// <summary>The id's number, which is new if the id is.</summary>
    public int GetOrAdd(long id)
    {
        if (id == long.MaxValue)
        {
            return _numberOfLargestId != Absent ? _numberOfLargestId : _numberOfLargestId = NextNumber();
        }

        if (_index.Root.Block == null)
        {
            var (key, first) = (id, Absent);
            _index = AdaptiveIndex<long, int>.Create(&key, &first, 1, _allocator);
            return *_index.Find(id) = NextNumber();
        }

        var number = _index.GetOrAdd(_index.Predict(id), id, _allocator, out var added);
        return added ? *number = NextNumber() : *number;
    }

    /// <summary>Removes an id and gives the number that it had, or <see cref="Absent"/>.</summary>
    public int Remove(long id)
    {
        var number = Find(id);
        if (number == Absent)
        {
            return Absent;
        }

        if (id == long.MaxValue)
        {
            _numberOfLargestId = Absent;
        }
        else
        {
            _index.Remove(_index.Predict(id), id, _allocator);
        }

        _freeNumbers.EnsureCapacity(_freeCount + 1);
        return _freeNumbers[_freeCount++] = number;
    }

    /// <summary>Every id in ascending order, which is the order of the index, and its number.</summary>
    public (long[] Ids, int[] Numbers) ToSortedArrays()
    {
        var (ids, numbers) = (new long[Count], new int[Count]);
        var count = 0;
        var lines = default(LineCursor<long, int>);
        if (_index.Root.Block != null)
        {
            lines.Start(_index);
        }

        for (long* line; (line = lines.Next()) != null;)
        {
            for (int slot = 0, used = Line<long, int>.Count(line); slot < used; slot++, count++)
            {
                (ids[count], numbers[count]) = (line[slot], Line<long, int>.Values(line)[slot]);
            }
        }

        if (_numberOfLargestId != Absent)
        {
            (ids[count], numbers[count]) = (long.MaxValue, _numberOfLargestId);
        }

        return (ids, numbers);
    }

    public void Dispose()
    {
        _index = default;
        _numberOfLargestId = Absent;
        NumberLimit = _freeCount = 0;
        _allocator.Dispose();
        _freeNumbers.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Find(long* line, long id)
    {
        var slot = Line<long, int>.Seek(ref line, id);
        return line[slot] == id ? Line<long, int>.Values(line)[slot] : Absent;
    }

    private int FindUnindexed(long id) => id == long.MaxValue ? _numberOfLargestId : Absent;

    private int NextNumber() =>
        _freeCount > 0 ? _freeNumbers[--_freeCount] :
        NumberLimit < Array.MaxLength ? NumberLimit++ :
        throw new InvalidOperationException($"A graph holds at most {Array.MaxLength} vertices.");
}
