using System.Runtime.InteropServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Parts;

/// <summary>
/// Numbered lists of entries, each in time order. A short list is one page. A long one has a directory of pages, so
/// that a late arrival at a hub moves little. What a read gives is valid until the next change.
/// </summary>
internal sealed class EntryLists(BlockAllocator allocator) : IDisposable
{
    private const int PageBytes = 1024;

    private readonly NativeArray<Head> _heads = new();
    private readonly Dictionary<int, List<EntryPage>> _directories = [];

    public EntryTexts Texts { get; } = new();

    public long ReservedBytes => _heads.ReservedBytes;

    public void EnsureCapacity(int lists) => _heads.EnsureCapacity(lists);

    public int CountOf(int list) => _heads[list].Count;

    /// <summary>Starts loading what an insert will touch first, and then what it will touch next.</summary>
    public void PrefetchHead(int list) => _heads.Prefetch(list);

    public void PrefetchEnd(int list) => _heads[list].Only.PrefetchEnd();

    public Span<EntryPage> PagesOf(int list)
    {
        ref var head = ref _heads[list];
        return head.IsPaged ? CollectionsMarshal.AsSpan(_directories[list])
            : head.Count > 0 ? new Span<EntryPage>(ref head.Only)
            : default;
    }

    /// <summary>The first page that reaches this time, or the number of pages.</summary>
    public static int PageAt(ReadOnlySpan<EntryPage> pages, long time) => PageAt(pages, Place.First(time));

    public static int PageAt(ReadOnlySpan<EntryPage> pages, Place place)
    {
        var (low, high) = (0, pages.Length);
        while (low < high)
        {
            var middle = (low + high) >>> 1;
            (low, high) = pages[middle].Last.IsBefore(place) ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    /// <summary>The entries between two times, both included. As of the cut, only those that stood then.</summary>
    public EntryReader Between(int list, long from, long to, bool isAtCut = false) =>
        Between(list, Place.First(from), Place.Last(to), isAtCut);

    public EntryReader Between(int list, Place from, Place to, bool isAtCut = false)
    {
        var pages = PagesOf(list);
        return new EntryReader(pages[PageAt(pages, from)..], Texts, from, to, isAtCut);
    }

    public void Add(int list, Entry entry)
    {
        ref var head = ref _heads[list];
        var pages = head.Count == 0 ? new Span<EntryPage>(ref head.Only) : PagesOf(list);
        var place = entry.Place;
        var index = place.IsBefore(pages[^1].Last)
            ? Math.Min(PageAt(pages, place), pages.Length - 1)
            : pages.Length - 1;
        head.Count++;
        if (pages[index].Count < 2 || pages[index].Bytes.Length + entry.Bytes.Length <= PageBytes)
        {
            pages[index].Insert(entry, place, Texts, allocator);
            return;
        }

        // In time order a full page stays full, and the next one begins.
        var isAtEnd = index == pages.Length - 1 && !place.IsBefore(pages[index].Last);
        var later = isAtEnd ? default : pages[index].Split(Texts, allocator);
        (place.IsBefore(pages[index].Last) ? ref pages[index] : ref later).Insert(entry, place, Texts, allocator);
        if (!head.IsPaged)
        {
            (_directories[list], head.Only, head.IsPaged) = ([head.Only], default, true);
        }

        _directories[list].Insert(index + 1, later);
    }

    /// <summary>Removes one entry that <see cref="Entry.IsSameAs"/> this one.</summary>
    /// <returns>False if there is none.</returns>
    public bool Remove(int list, Entry like)
    {
        var pages = PagesOf(list);
        var place = like.Place;
        for (var index = PageAt(pages, place); index < pages.Length; index++)
        {
            for (var at = 0; at < pages[index].Bytes.Length;)
            {
                var entry = new Entry(pages[index].Bytes[at..], Texts);
                if (entry.IsAfter(place))
                {
                    return false;
                }

                if (entry.Time == like.Time && entry.IsSameAs(like))
                {
                    pages[index].Remove(at, at + entry.Bytes.Length, Texts, allocator);
                    NoteRemoved(list, entries: 1, index, emptyPages: pages[index].Count == 0 ? 1 : 0);
                    return true;
                }

                at += entry.Bytes.Length;
            }
        }

        return false;
    }

    /// <summary>Forgets what has flipped from a time on, and removes the cancelled entries there if asked to.</summary>
    /// <returns>How many entries it read.</returns>
    public int ForgetCut(int list, long from, bool dropsCancelled)
    {
        var read = 0;
        for (var index = PageAt(PagesOf(list), from); index < PagesOf(list).Length;)
        {
            ref var page = ref PagesOf(list)[index];
            var before = page.Count;
            for (var at = 0; at < page.Bytes.Length;)
            {
                var entry = new Entry(page.Bytes[at..], Texts);
                entry.State &= ~EntryState.Flipped;
                if (dropsCancelled && !entry.Stands)
                {
                    page.Remove(at, at + entry.Bytes.Length, Texts, allocator);
                }
                else
                {
                    at += entry.Bytes.Length;
                }
            }

            var isEmpty = page.Count == 0;
            NoteRemoved(list, before - page.Count, index, isEmpty ? 1 : 0);
            (index, read) = (isEmpty ? index : index + 1, read + before);
        }

        return read;
    }

    /// <summary>Removes every entry up to a time.</summary>
    public void RemoveUntil(int list, long time)
    {
        var (entries, emptyPages) = (0, 0);
        foreach (ref var page in PagesOf(list))
        {
            var (end, before) = (page.OffsetAfter(Place.Last(time), Texts), page.Count);
            if (end == 0)
            {
                break;
            }

            page.Remove(0, end, Texts, allocator);
            (entries, emptyPages) = (entries + before - page.Count, emptyPages + (page.Count == 0 ? 1 : 0));
        }

        NoteRemoved(list, entries, 0, emptyPages);
    }

    public void Dispose() => _heads.Dispose();

    private void NoteRemoved(int list, int entries, int firstEmpty, int emptyPages)
    {
        ref var head = ref _heads[list];
        head.Count -= entries;
        if (head.IsPaged && emptyPages > 0)
        {
            var pages = _directories[list];
            pages.RemoveRange(firstEmpty, emptyPages);
            if (pages.Count <= 1)
            {
                (head.Only, head.IsPaged) = (pages.FirstOrDefault(), false);
                _directories.Remove(list);
            }
        }
    }

    /// <summary>Half a cache line.</summary>
    [StructLayout(LayoutKind.Sequential, Pack = 2)]
    private struct Head
    {
        public EntryPage Only;
        public bool IsPaged;
        public int Count;
    }
}

/// <summary>Reads the entries of some pages that lie between two places, oldest first.</summary>
internal ref struct EntryReader(
    ReadOnlySpan<EntryPage> pages, EntryTexts texts, Place from, Place to, bool isAtCut = false)
{
    private ReadOnlySpan<EntryPage> _pages = pages;
    private Span<byte> _rest;

    public Entry Current { get; private set; }

    public readonly EntryReader GetEnumerator() => this;

    public bool MoveNext()
    {
        Entry entry;
        do
        {
            if (_rest.IsEmpty)
            {
                if (_pages.IsEmpty)
                {
                    return false;
                }

                _rest = _pages[0].Bytes;
                _pages = _pages[1..];
            }

            entry = new Entry(_rest, texts, isAtCut);
            _rest = _rest[entry.Bytes.Length..];
        }
        while (entry.IsBefore(from) || (isAtCut && !entry.Stands && !entry.IsAfter(to)));
        Current = entry;
        return !entry.IsAfter(to);
    }
}
