using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// Keeps all contacts of the rules' window in a <see cref="ContactCache"/> whenever they fit. The search from a new
/// transfer then fetches nothing but the records of its proof. Where they do not fit, a full cache is emptied.
/// </summary>
/// <param name="contacts">The cache.</param>
/// <param name="ledger">Has the clock.</param>
/// <param name="rounds">The parts.</param>
/// <param name="window">The longest of the per-batch rules' windows.</param>
/// <param name="mostBytes">The cache's size.</param>
internal sealed class RecentWindow(
    ContactCache contacts, PaymentLedger ledger, PartRounds rounds, long window, long mostBytes)
{
    /// <summary>A little more than a window is kept, for transfers that are a little late.</summary>
    private readonly long _kept = window + (window / 16);

    /// <summary>A trim that left more would soon be due again.</summary>
    private readonly long _mostKeptBytes = mostBytes / 8 * 7;

    private bool _isLoaded;

    public bool IsFull => contacts.Bytes > mostBytes;

    public long Start => ledger.Clock.Now == EventClock.Unknown ? long.MinValue : ledger.Clock.Now - _kept;

    /// <summary>Few transfers are later than this.</summary>
    private long End => Math.Max(ledger.Clock.Now, ledger.Clock.Latest) + 1;

    /// <summary>Comes before each batch, and takes a round or two before the first.</summary>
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

    /// <summary>Each part may give its share of what fits, and half as much again for its hubs.</summary>
    private bool TryLoad(long from)
    {
        var most = 3 * _mostKeptBytes / (4 * ContactCache.BytesPerContact) / rounds.Count;
        var request = new WireWriter().Number((int)Question.Since).Number(0).Word(from).Number(most);
        var answers = Array.ConvertAll(rounds.Broadcast(PartTask.Read, request.Written), reply => reply[2..]);
        var fits = Array.TrueForAll(answers, answer => new WireReader(answer.Span).Flag());
        if (fits)
        {
            contacts.FillFrom(from, answers.Select(answer => answer[1..]));
        }

        return fits;
    }
}
