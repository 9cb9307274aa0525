using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// An account's contacts in one direction, in order of time and then of account, as a 16-byte value whose default is
/// empty. A short one is a single page. A long one is a directory of pages, so that a late arrival at a hub moves one
/// page's contacts and not a million. What a read gives holds until the next change.
/// </summary>
[StructLayout(LayoutKind.Explicit)]
internal unsafe struct Timeline
{
    private const int PageContacts = ContactPage.MostContacts;

    [FieldOffset(0)]
    private ContactPage _only;

    // A long one overlays the page with these. The last is negative, which a page's top bit never makes it.
    [FieldOffset(0)]
    private Entry* _pages;

    [FieldOffset(8)]
    private int _count;

    [FieldOffset(12)]
    private int _negatedPages;

    public readonly int Count => IsPaged ? _count : _only.Count;

    /// <summary>The latest contact of a timeline that has one.</summary>
    public readonly Contact Last => (IsPaged ? _pages[PageCount - 1].Page : _only).Contacts[^1];

    private readonly bool IsPaged => _negatedPages < 0;

    private readonly int PageCount => -_negatedPages;

    /// <summary>False only where every contact is earlier. It costs no cache miss.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool MayHaveSince(long time) => IsPaged || _only.MayHaveSince(time);

    /// <summary>Requests the end of the contacts, or of the directory of pages.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void PrefetchEnd()
    {
        if (IsPaged)
        {
            Prefetch.Line((nint)(_pages + PageCount - 1));
            Prefetch.Line((nint)(_pages + PageCount) - 65);
        }
        else
        {
            _only.PrefetchEnd();
        }
    }

    /// <summary>Requests all of a timeline of a usual length, or the start of the directory of pages.</summary>
    public readonly void PrefetchShort()
    {
        if (IsPaged)
        {
            Prefetch.Line((nint)_pages);
        }
        else
        {
            _only.PrefetchStart();
        }
    }

    /// <summary>Follows <see cref="PrefetchShort"/>, for one that is long: requests its oldest contacts.</summary>
    public readonly void PrefetchFirstPage()
    {
        if (IsPaged)
        {
            _pages->Page.PrefetchStart();
        }
    }

    /// <summary>False for one that is long.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool TryGetAll(out ContactRun contacts)
    {
        contacts = IsPaged ? default : _only.Contacts;
        return !IsPaged;
    }

    /// <summary>The contacts that lie side by side around a time: one page, or all of a short timeline.</summary>
    public readonly ContactRun RunAt(long time) => (IsPaged ? PageBefore(time, int.MaxValue)->Page : _only).Contacts;

    /// <summary>The contacts with <paramref name="from"/> ≤ time ≤ <paramref name="to"/>.</summary>
    public readonly Reader Between(long from, long to)
    {
        if (!IsPaged)
        {
            var all = _only.MayHaveSince(from) ? _only.Contacts : default;
            return new Reader(all, all.CountBefore(from), null, null, to);
        }

        var entry = PageBefore(from, int.MinValue);
        return new Reader(entry->Page.Contacts, CountBefore(entry, from), entry + 1, _pages + PageCount, to);
    }

    /// <summary>An upper bound on the contacts between two times, found without reading any of them.</summary>
    public readonly int AtMostBetween(long from, long to) => IsPaged
        ? (int)Math.Clamp((PageBefore(to, int.MaxValue) - PageBefore(from, int.MinValue) + 1) * PageContacts, 0, _count)
        : _only.Count;

    /// <summary>The contacts between two times. It may stop counting once they pass <paramref name="most"/>.</summary>
    public readonly int CountBetween(long from, long to, int most)
    {
        var count = 0;
        for (var runs = Between(from, to); count <= most && runs.NextRun() is { IsEmpty: false } run;)
        {
            count += run.Length;
        }

        return count;
    }

    /// <summary>The time of the contact that lies <paramref name="rank"/> places back from a time, from 1.</summary>
    /// <returns><see cref="long.MinValue"/> where fewer are that early.</returns>
    public readonly long TimeBack(long time, int rank)
    {
        if (!IsPaged)
        {
            var at = _only.Contacts.CountBefore(time, int.MaxValue) - rank;
            return at >= 0 ? _only.Contacts.TimeAt(at) : long.MinValue;
        }

        var entry = PageBefore(time, int.MaxValue);
        var index = CountBefore(entry, time, int.MaxValue) - rank;
        while (index < 0 && entry > _pages)
        {
            index += (--entry)->Page.Count;
        }

        return index >= 0 ? entry->Page.Contacts.TimeAt(index) : long.MinValue;
    }

    public void Insert(Contact contact, BlockAllocator allocator)
    {
        if (!IsPaged && _only.Count < PageContacts)
        {
            _only.Insert(_only.Contacts.CountBefore(contact.Time, contact.Account), contact, allocator, spare: 1);
            return;
        }

        if (!IsPaged)
        {
            var first = new Entry(_only);
            _pages = (Entry*)allocator.Allocate(DirectoryBytes(1));
            (*_pages, _count, _negatedPages) = (first, PageContacts, -1);
        }

        var entry = PageBefore(contact.Time, contact.Account);
        var at = CountBefore(entry, contact.Time, contact.Account);
        var isLast = entry == _pages + PageCount - 1;
        if (entry->Page.Count == PageContacts)
        {
            // In time order a full page stays full, and the next one begins.
            var later = isLast && at == PageContacts ? default : new Entry(entry->Page.Split(allocator));
            entry = AddPageAfter(entry, later, allocator);
            var kept = entry->Page.Count;
            if (at > kept || kept == PageContacts)
            {
                at -= kept;
                entry++;
            }
        }

        entry->Page.Insert(at, contact, allocator, spare: isLast ? PageContacts / 4 : 1);
        entry->First = at == 0 ? contact : entry->First;
        _count++;
    }

    /// <summary>Removes one contact equal to this, which must be there.</summary>
    public void Remove(Contact contact, BlockAllocator allocator)
    {
        if (!IsPaged)
        {
            _only.RemoveAt(PlaceOf(_only.Contacts, contact), allocator);
            return;
        }

        // Expiry takes from the first page.
        var entry = _pages[1].StartsBy(contact.Time, contact.Account)
            ? PageBefore(contact.Time, contact.Account)
            : _pages;
        entry->Page.RemoveAt(PlaceOf(entry->Page.Contacts, contact), allocator);
        _count--;
        if (entry->Page.Count > 0)
        {
            entry->First = entry->Page.Contacts[0];
            return;
        }

        var after = (int)(_pages + PageCount - entry - 1);
        new ReadOnlySpan<Entry>(entry + 1, after).CopyTo(new Span<Entry>(entry, after));
        SetPageCount(PageCount - 1, allocator);
        if (PageCount == 1)
        {
            var only = _pages->Page;
            allocator.Free((nint)_pages, DirectoryBytes(1));
            _only = only;
        }
    }

    public void Relocate(BlockAllocator allocator)
    {
        if (!IsPaged)
        {
            _only.Relocate(allocator);
            return;
        }

        _pages = (Entry*)allocator.Relocate((nint)_pages, DirectoryBytes(PageCount));
        for (var page = 0; page < PageCount; page++)
        {
            _pages[page].Page.Relocate(allocator);
        }
    }

    private static int DirectoryBytes(int pages) => (int)BitOperations.RoundUpToPowerOf2((uint)pages) * sizeof(Entry);

    private static int PlaceOf(ContactRun run, Contact contact)
    {
        var at = !run.IsEmpty && run[0] == contact ? 0 : run.CountBefore(contact.Time, contact.Account, guess: 0);
        return at < run.Length && run[at] == contact
            ? at
            : throw new InvalidOperationException("A timeline lacks a contact that the ledger holds.");
    }

    /// <summary>The last page that starts at or before the key, or the first page.</summary>
    private readonly Entry* PageBefore(long time, int account)
    {
        var (low, high) = (0, PageCount - 1);
        if (_pages[high].StartsBy(time, account))
        {
            return _pages + high;
        }

        while (low < high)
        {
            var middle = (low + high + 1) >>> 1;
            (low, high) = _pages[middle].StartsBy(time, account) ? (middle, high) : (low, middle - 1);
        }

        return _pages + low;
    }

    /// <summary>An inner page is seldom in cache, so its search starts where an even pace would put the time.</summary>
    private readonly int CountBefore(Entry* entry, long time, int account = int.MinValue)
    {
        var run = entry->Page.Contacts;
        if (entry == _pages + PageCount - 1)
        {
            return run.CountBefore(time, account);
        }

        var share = ((double)time - entry->First.Time) / (entry[1].First.Time - entry->First.Time + 1);
        return run.CountBefore(time, account, guess: (int)(Math.Clamp(share, 0, 1) * run.Length));
    }

    /// <returns>Where <paramref name="entry"/> lies afterwards.</returns>
    private Entry* AddPageAfter(Entry* entry, Entry added, BlockAllocator allocator)
    {
        var index = (int)(entry - _pages);
        var after = PageCount - index - 1;
        SetPageCount(PageCount + 1, allocator);
        new ReadOnlySpan<Entry>(_pages + index + 1, after).CopyTo(new Span<Entry>(_pages + index + 2, after));
        _pages[index + 1] = added;
        return _pages + index;
    }

    private void SetPageCount(int pages, BlockAllocator allocator)
    {
        if (DirectoryBytes(pages) != DirectoryBytes(PageCount))
        {
            var moved = (Entry*)allocator.Allocate(DirectoryBytes(pages));
            new ReadOnlySpan<Entry>(_pages, Math.Min(pages, PageCount)).CopyTo(new Span<Entry>(moved, pages));
            allocator.Free((nint)_pages, DirectoryBytes(PageCount));
            _pages = moved;
        }

        _negatedPages = -pages;
    }

    internal struct Entry(ContactPage page)
    {
        public ContactPage Page = page;
        public Contact First = page.Contacts[0];

        public readonly bool StartsBy(long time, int account) =>
            First.Time < time || (First.Time == time && First.Account <= account);
    }

    internal struct Reader(ContactRun run, int next, Entry* nextPage, Entry* endPage, long to)
    {
        public readonly Contact Current => run[next - 1];

        public readonly Reader GetEnumerator() => this;

        /// <summary>The next contacts that lie side by side, for a caller that reads many; empty at the end.</summary>
        public ContactRun NextRun()
        {
            if (!MoveNext())
            {
                return default;
            }

            var first = next - 1;
            next = run.TimeAt(run.Length - 1) <= to ? run.Length : run.CountBefore(to + 1);
            if (nextPage != endPage && next == run.Length)
            {
                nextPage->Page.PrefetchStart();
            }

            return run.Slice(first, next - first);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            if (next == run.Length)
            {
                if (nextPage == endPage)
                {
                    return false;
                }

                (run, next) = (nextPage++->Page.Contacts, 0);
            }

            return run.TimeAt(next++) <= to;
        }
    }
}
