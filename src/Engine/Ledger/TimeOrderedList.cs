using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>Orders items by time, then by a number that breaks ties.</summary>
internal interface ITimeOrder<T>
{
    long TimeOf(in T item);

    int TieOf(in T item);
}

/// <summary>
/// A sorted list in native memory, as a 16-byte value whose default is empty. A short one is a single block. A long one
/// is a directory of pages, so that a late arrival at a hub moves one page's items and not a million.
/// </summary>
internal unsafe struct TimeOrderedList<T, TOrder>
    where T : unmanaged
    where TOrder : struct, ITimeOrder<T>
{
    private const int PageItems = 128;
    private const int GuessError = 6;

    private nint _block;

    // The block's capacity in items; or, negated, the number of pages.
    private int _size;

    public int Count { readonly get; private set; }

    private readonly bool IsPaged => _size < 0;

    private readonly int PageCount => -_size;

    private readonly Page* Pages => (Page*)_block;

    /// <summary>The latest item of a list that has one.</summary>
    public readonly T Last => IsPaged ? Pages[PageCount - 1].Items[Pages[PageCount - 1].Count - 1] : ((T*)_block)[Count - 1];

    /// <summary>Requests the last two cache lines of the items, or of the directory of pages.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PrefetchEnd()
    {
        if (Count > 0)
        {
            var bytes = IsPaged ? PageCount * sizeof(Page) : Count * sizeof(T);
            Prefetch.Line(_block + bytes - 1);
            Prefetch.Line(_block + Math.Max(0, bytes - 65));
        }
    }

    /// <summary>The items with <paramref name="from"/> ≤ time ≤ <paramref name="to"/>. Valid until the next change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Enumerator Between(long from, long to, TOrder order)
    {
        if (!IsPaged)
        {
            return Between((T*)_block, Count, from, to, order);
        }

        var page = Pages + PageBefore(from, int.MinValue);
        var first = page->Items + LowerBound(page, from, int.MinValue, order);
        return new Enumerator(first, page->Items + page->Count, page + 1, Pages + PageCount, to, order);
    }

    /// <summary>The same, for sorted items that lie in no list.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Enumerator Between(T* items, int count, long from, long to, TOrder order) =>
        new(items + LowerBound(items, count, from, int.MinValue, order), items + count, null, null, to, order);

    public void Insert(in T item, TOrder order, BlockAllocator allocator)
    {
        if (!IsPaged && Count == _size)
        {
            Grow(order, allocator);
        }

        var (time, tie) = (order.TimeOf(item), order.TieOf(item));
        if (IsPaged)
        {
            InsertPaged(item, time, tie, order, allocator);
        }
        else
        {
            InsertAt((T*)_block, Count, LowerBound((T*)_block, Count, time, tie, order), item);
        }

        Count++;
    }

    /// <summary>Removes one item that sorts equal to <paramref name="item"/>, which must be there.</summary>
    public void Remove(in T item, TOrder order, BlockAllocator allocator)
    {
        var (time, tie) = (order.TimeOf(item), order.TieOf(item));
        if (IsPaged)
        {
            RemovePaged(time, tie, order, allocator);
            return;
        }

        RemoveAt((T*)_block, Count, PlaceOf((T*)_block, Count, time, tie, order));
        Count--;
        if (Count * 2 < _size - 2 || Count == 0)
        {
            Reallocate(Count == 0 ? 0 : Count + 1, allocator);
        }
    }

    public void Relocate(BlockAllocator allocator)
    {
        _block = allocator.Relocate(_block, IsPaged ? DirectoryBytes(PageCount) : _size * sizeof(T));
        for (var page = Pages; IsPaged && page < Pages + PageCount; page++)
        {
            page->Compact();
            page->Items = (T*)allocator.Relocate((nint)page->Items, PageItems * sizeof(T));
        }
    }

    private static bool Precedes(in T item, long time, int tie, TOrder order)
    {
        var itemTime = order.TimeOf(item);
        return itemTime < time || (itemTime == time && order.TieOf(item) < tie);
    }

    /// <summary>Gallops back from the end, where nearly every insert and search lands.</summary>
    private static int LowerBound(T* items, int count, long time, int tie, TOrder order)
    {
        int low = 0, high = count;
        for (var step = 1; high - step >= 0; step *= 2)
        {
            if (Precedes(items[high - step], time, tie, order))
            {
                low = high - step + 1;
                break;
            }

            high -= step;
        }

        return Bisect(items, low, high, time, tie, order);
    }

    private static int Bisect(T* items, int low, int high, long time, int tie, TOrder order)
    {
        while (low < high)
        {
            var middle = (low + high) >>> 1;
            (low, high) = Precedes(items[middle], time, tie, order) ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    private static void InsertAt<TItem>(TItem* items, int count, int at, in TItem item)
        where TItem : unmanaged
    {
        if (at < count)
        {
            new ReadOnlySpan<TItem>(items + at, count - at).CopyTo(new Span<TItem>(items + at + 1, count - at));
        }

        items[at] = item;
    }

    private static void RemoveAt<TItem>(TItem* items, int count, int at)
        where TItem : unmanaged =>
        new ReadOnlySpan<TItem>(items + at + 1, count - at - 1).CopyTo(new Span<TItem>(items + at, count - at - 1));

    /// <summary>Gallops on from the front, where expiry removes.</summary>
    private static int PlaceOf(T* items, int count, long time, int tie, TOrder order)
    {
        var high = 0;
        while (high < count && Precedes(items[high], time, tie, order))
        {
            high = (2 * high) + 1;
        }

        var at = Bisect(items, (high + 1) / 2, Math.Min(high, count), time, tie, order);
        return at < count && order.TimeOf(items[at]) == time && order.TieOf(items[at]) == tie
            ? at
            : throw new InvalidOperationException("A time-ordered list lacks an item that the ledger holds.");
    }

    private static int DirectoryBytes(int pages) => (int)System.Numerics.BitOperations.RoundUpToPowerOf2((uint)pages) * sizeof(Page);

    /// <summary>The last page that starts at or before the key, or the first page.</summary>
    private readonly int PageBefore(long time, int tie)
    {
        int low = 0, high = PageCount - 1;
        if (Pages[high].StartsBy(time, tie))
        {
            return high;
        }

        while (low < high)
        {
            var middle = (low + high + 1) >>> 1;
            (low, high) = Pages[middle].StartsBy(time, tie) ? (middle, high) : (low, middle - 1);
        }

        return low;
    }

    /// <summary>A page inside the list is seldom in cache, so its search starts where an even pace would put the time.</summary>
    private readonly int LowerBound(Page* page, long time, int tie, TOrder order)
    {
        if (page == Pages + PageCount - 1)
        {
            return LowerBound(page->Items, page->Count, time, tie, order);
        }

        var guess = (int)(Math.Clamp(((double)time - page->FirstTime) / (page[1].FirstTime - page->FirstTime + 1), 0, 1) * page->Count);
        var (low, high) = (Math.Max(0, guess - GuessError), Math.Min(page->Count, guess + GuessError));
        Prefetch.Line((nint)(page->Items + guess));
        Prefetch.Line((nint)(page->Items + high));
        (low, high) = low > 0 && !Precedes(page->Items[low - 1], time, tie, order) ? (0, low - 1)
            : high < page->Count && Precedes(page->Items[high], time, tie, order) ? (high + 1, page->Count)
            : (low, high);
        return Bisect(page->Items, low, high, time, tie, order);
    }

    private void Grow(TOrder order, BlockAllocator allocator)
    {
        if (Count < PageItems)
        {
            Reallocate(Math.Min(PageItems, Count + 2 + (Count / 4)), allocator);
            return;
        }

        var page = new Page { Items = (T*)_block, Count = Count };
        page.NoteFirst(order);
        (_block, _size) = (allocator.Allocate(DirectoryBytes(1)), -1);
        *Pages = page;
    }

    private void Reallocate(int capacity, BlockAllocator allocator)
    {
        capacity = capacity == 0 ? 0 : Math.Min(PageItems, BlockAllocator.RoundUp(capacity * sizeof(T)) / sizeof(T));
        var block = capacity == 0 ? 0 : allocator.Allocate(capacity * sizeof(T));
        new ReadOnlySpan<T>((T*)_block, Count).CopyTo(new Span<T>((T*)block, capacity));
        if (_size > 0)
        {
            allocator.Free(_block, _size * sizeof(T));
        }

        (_block, _size) = (block, capacity);
    }

    private void SetPageCount(int pages, BlockAllocator allocator)
    {
        if (DirectoryBytes(pages) != DirectoryBytes(PageCount))
        {
            var block = allocator.Allocate(DirectoryBytes(pages));
            new ReadOnlySpan<Page>(Pages, Math.Min(pages, PageCount)).CopyTo(new Span<Page>((Page*)block, pages));
            allocator.Free(_block, DirectoryBytes(PageCount));
            _block = block;
        }

        _size = -pages;
    }

    private void InsertPaged(in T item, long time, int tie, TOrder order, BlockAllocator allocator)
    {
        var index = PageBefore(time, tie);
        if (Pages[index].Count == PageItems && TrySpill(index, order))
        {
            index = PageBefore(time, tie);
        }

        var page = Pages + index;
        page->Compact();
        var at = LowerBound(page, time, tie, order);
        if (page->Count == PageItems)
        {
            // The last page fills from its end, so it splits there and leaves a nearly full page behind.
            var kept = index == PageCount - 1 ? Math.Clamp(at, PageItems / 2, PageItems * 7 / 8) : PageItems / 2;
            var right = new Page { Items = (T*)allocator.Allocate(PageItems * sizeof(T)), Count = PageItems - kept };
            new ReadOnlySpan<T>(page->Items + kept, right.Count).CopyTo(new Span<T>(right.Items, right.Count));
            right.NoteFirst(order);
            page->Count = kept;
            SetPageCount(PageCount + 1, allocator);
            InsertAt(Pages, PageCount - 1, index + 1, right);
            (index, at) = at > kept ? (index + 1, at - kept) : (index, at);
            page = Pages + index;
        }

        InsertAt(page->Items, page->Count++, at, item);
        if (at == 0)
        {
            page->NoteFirst(order);
        }
    }

    /// <summary>Evens a full page out with the next one, if that has room. Splitting alone leaves pages a third empty.</summary>
    private readonly bool TrySpill(int index, TOrder order)
    {
        var page = Pages + index;
        var next = page + 1;
        var moved = index + 1 < PageCount ? (PageItems - next->Count) / 2 : 0;
        if (moved < PageItems / 16)
        {
            return false;
        }

        next->Compact();
        new ReadOnlySpan<T>(next->Items, next->Count).CopyTo(new Span<T>(next->Items + moved, next->Count));
        page->Count -= moved;
        new ReadOnlySpan<T>(page->Items + page->Count, moved).CopyTo(new Span<T>(next->Items, moved));
        next->Count += moved;
        next->NoteFirst(order);
        return true;
    }

    private void RemovePaged(long time, int tie, TOrder order, BlockAllocator allocator)
    {
        // Expiry takes from near the front, so the gap is closed from that side.
        var index = PageCount > 1 && Pages[1].StartsBy(time, tie) ? PageBefore(time, tie) : 0;
        var page = Pages + index;
        var at = PlaceOf(page->Items, page->Count, time, tie, order);
        new ReadOnlySpan<T>(page->Items, at).CopyTo(new Span<T>(page->Items + 1, at));
        page->DropFirst();
        Count--;
        if (page->Count > 0)
        {
            page->NoteFirst(order);
            return;
        }

        allocator.Free((nint)page->Start, PageItems * sizeof(T));
        RemoveAt(Pages, PageCount, index);
        SetPageCount(PageCount - 1, allocator);
        if (PageCount == 1)
        {
            Pages->Compact();
            var items = (nint)Pages->Items;
            allocator.Free(_block, DirectoryBytes(1));
            (_block, _size) = (items, PageItems);
        }
    }

    internal struct Page
    {
        public T* Items;
        private short _count;
        private short _dropped;
        private int _firstTie;

        public int Count { readonly get => _count; set => _count = (short)value; }

        /// <summary>The page's block, whose first places may have been dropped.</summary>
        public readonly T* Start => Items - _dropped;

        public long FirstTime { readonly get; private set; }

        public readonly bool StartsBy(long time, int tie) => FirstTime < time || (FirstTime == time && _firstTie <= tie);

        public void DropFirst()
        {
            Items++;
            _dropped++;
            _count--;
        }

        /// <summary>Moves the items back to the start of the block, which leaves all of the room after them.</summary>
        public void Compact()
        {
            if (_dropped > 0)
            {
                new ReadOnlySpan<T>(Items, Count).CopyTo(new Span<T>(Start, Count));
                Items = Start;
                _dropped = 0;
            }
        }

        public void NoteFirst(TOrder order) => (FirstTime, _firstTie) = (order.TimeOf(*Items), order.TieOf(*Items));
    }

    internal struct Enumerator(T* next, T* end, Page* nextPage, Page* endPage, long to, TOrder order)
    {
        public readonly T Current => next[-1];

        public readonly Enumerator GetEnumerator() => this;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            if (next == end)
            {
                if (nextPage == endPage)
                {
                    return false;
                }

                next = nextPage->Items;
                end = next + nextPage->Count;
                nextPage++;
            }

            return order.TimeOf(*next++) <= to;
        }
    }
}
