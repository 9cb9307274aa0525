using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// Keeps all contacts of the rules' window in a <see cref="ContactCache"/> whenever they fit. The search from a new
/// transfer then fetches nothing but the records of its proof. Where they do not fit, a full cache is emptied.
/// </summary>
/// <param name="contacts">The cache.</param>
/// <param name="ledger">Has the clock.</param>
/// <param name="rounds">The parts.</param>
/// <param name="questions">For those.</param>
/// <param name="window">The longest of the per-batch rules' windows.</param>
/// <param name="mostBytes">The cache's size.</param>
internal sealed class RecentWindow(
    ContactCache contacts, PaymentLedger ledger, PartRounds rounds, Questions questions, long window, long mostBytes)
{
    private const int MostOfAPage = 10_000;

    /// <summary>So the replies of one round are small beside even a small cache.</summary>
    private const int PagesAtLeast = 16;

    /// <summary>A little more than a window is kept, for transfers that are a little late.</summary>
    private readonly long _kept = window + (window / 16);

    /// <summary>A trim that left more would soon be due again.</summary>
    private readonly long _mostKeptBytes = mostBytes / 8 * 7;

    private bool _isLoaded;

    public bool IsFull => contacts.Bytes > mostBytes;

    public long Start => ledger.Clock.Now == EventClock.Unknown ? long.MinValue : ledger.Clock.Now - _kept;

    /// <summary>Few transfers are later than this.</summary>
    private long End => Math.Max(ledger.Clock.Now, ledger.Clock.Latest) + 1;

    /// <summary>Comes before each batch, and takes rounds only before the first.</summary>
    public void Load()
    {
        if (!_isLoaded)
        {
            var isBlank = Array.TrueForAll([.. rounds.Statuses], status => status.Transfers == 0);
            _ = TryLoad(isBlank ? long.MinValue : Start) || TryLoad(End);
            _isLoaded = true;
        }
    }

    public void Trim()
    {
        // At the pace of what it has, a whole window would have so many contacts.
        var span = Math.Max(1, (double)End - Math.Max(contacts.WholeFrom, Start));
        var mayFit = contacts.WholeFrom <= Start
            || contacts.WholeCount * (_kept / span) * ContactCache.BytesPerContact <= _mostKeptBytes;
        contacts.DropBefore(Math.Max(ledger.Horizon, mayFit ? Start : End));
        foreach (var time in (ReadOnlySpan<long>)[End, contacts.Latest + 1])
        {
            if (contacts.Bytes > _mostKeptBytes)
            {
                contacts.DropBefore(time);
            }
        }
    }

    /// <summary>It counts first, since a cache that is filled in vain cannot be emptied at just any moment.</summary>
    private bool TryLoad(long from)
    {
        var most = _mostKeptBytes / (2 * ContactCache.BytesPerContact);
        var entries = (int)Math.Clamp(most / PagesAtLeast / rounds.Count, 1, MostOfAPage);
        var first = new SincePage(from, entries, OnlyCounts: true, Account: 0, from);
        if (!TryReadAll(first, most))
        {
            return false;
        }

        TryReadAll(first with { OnlyCounts = false }, long.MaxValue);
        contacts.NoteWholeFrom(from);
        return true;
    }

    /// <returns>False once there have been more than so many transfers.</returns>
    private bool TryReadAll(SincePage first, long most)
    {
        List<(int Part, SincePage Page)> due = [.. Enumerable.Range(0, rounds.Count).Select(part => (part, first))];
        while (due.Count > 0 && most >= 0)
        {
            due.ForEach(each => each.Page.Write(questions.To(each.Part, Question.Since, each.Part)));
            due.Clear();
            questions.Ask((_, part, ref answer) =>
            {
                contacts.FillRecent(ref answer);
                most -= answer.Number();
                var (hasMore, next) = (answer.Flag(), SincePage.Read(ref answer));
                if (hasMore)
                {
                    due.Add((part, next));
                }
            });
        }

        return most >= 0;
    }
}
