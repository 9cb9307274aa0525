using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Parts;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// The questions of one <see cref="PartTask.Read"/>, which has any number. Each starts with its kind and a tag of the
/// owner's, and so does each answer.
/// </summary>
internal enum Question
{
    /// <summary>An id's hash. It is answered once for each place that the id may have.</summary>
    Locate,

    /// <summary>Such a place, and the id. Answered with records.</summary>
    Record,

    /// <summary>
    /// An account, a direction, two times, about how many, whether the earliest matter most, and the time from which
    /// the owner has them all.
    /// </summary>
    Contacts,

    /// <summary>
    /// A <see cref="SincePage"/>. Answered with whom its accounts have paid and when, unless it only counts; then how
    /// often, and where to go on.
    /// </summary>
    Since,

    /// <summary>A payer, a payee and two times. Answered with the records that stand.</summary>
    Pair,

    /// <summary>
    /// A payer, the horizon, the most payees and the most records. Answered with those that rules may see.
    /// </summary>
    Payments,

    /// <summary>
    /// An account, the horizon and a limit. Answered with the latest records that it paid, and who paid it.
    /// </summary>
    Account,

    /// <summary>
    /// A text and a number. Answered with whether that is an account, some that start with it, and where to go on.
    /// </summary>
    Names,

    /// <summary>An empty text. Answered with the records of all cancels that wait.</summary>
    Waiting,

    /// <summary>As an answer, the last of a reply that has grown long. As a question, it asks for the rest.</summary>
    More,
}

/// <summary>How much of what an account paid was sent.</summary>
internal enum PaymentsSent
{
    All,

    /// <summary>One for each of more payees than were allowed.</summary>
    ProofOfHub,
    TooMany,
}

/// <summary>Answers an owner's reads of one part.</summary>
internal sealed class PartReads(PartGraph graph) : IPartJob
{
    private const int NamesPerAnswer = 50_000;
    private const int LongReplyBytes = 4 << 20;
    private const int EntriesPerCall = 1_000_000;

    private readonly List<Locator> _places = [];
    private readonly HashSet<ulong> _payees = [];
    private byte[] _rest = [];
    private long _entriesRead;

    public void Handle(ref WireReader request, WireWriter reply)
    {
        request = _rest.Length > 0 ? new WireReader(_rest) : request;
        PrefetchIds(request);
        for ((_rest, _entriesRead) = ([], 0); request.HasMore;)
        {
            if (reply.Length > LongReplyBytes || _entriesRead > EntriesPerCall)
            {
                _rest = request.Rest.ToArray();
                reply.Number((int)Question.More).Number(0);
                return;
            }

            var (question, tag) = ((Question)request.Number(), request.Number());
            if (question == Question.Locate)
            {
                graph.Ids.Find((ulong)request.Word(), _places);
                foreach (var place in _places)
                {
                    reply.Number((int)question).Number(tag).Number(place.Payer).Word(place.Time)
                        .Number(place.Payee);
                }
            }
            else
            {
                Answer(question, ref request, reply.Number((int)question).Number(tag));
            }
        }
    }

    public void Dispose()
    {
    }

    private void PrefetchIds(WireReader request)
    {
        while (request.HasMore && (Question)request.Number() == Question.Locate)
        {
            request.Number();
            graph.Ids.Prefetch((ulong)request.Word());
        }
    }

    private void Answer(Question question, ref WireReader request, WireWriter reply)
    {
        if (question == Question.Record)
        {
            var place = new Locator((uint)request.Number(), request.Word(), (ushort)request.Number());
            graph.WriteRecords(place, request.Text(), reply);
            reply.End();
            return;
        }

        if (question == Question.Since)
        {
            SincePage.Read(ref request).Answer(graph, reply);
            return;
        }

        var name = request.Text();
        var account = graph.Accounts.Find(name);
        switch (question)
        {
            case Question.Waiting:
                graph.WriteWaiting(reply);
                break;
            case Question.Names:
                WriteNames(new NamePrefix(Encoding.UTF8.GetString(name)), request.Count(), reply.Flag(account >= 0));
                break;
            case Question.Contacts:
                var direction = (Direction)request.Number();
                var list = account < 0 ? -1 : PartGraph.ListOf(account, direction);
                var wanted = new WantedContacts(new(request.Word(), request.Word()), request.Count(), request.Flag());
                WriteContacts(list, wanted, request.Word(), reply);
                break;
            case Question.Pair:
                WritePair(account, request.Text(), request.Word(), request.Word(), reply);
                break;
            case Question.Payments:
                WritePayments(account, request.Word(), request.Count(), request.Count(), reply);
                break;
            default:
                WriteAccount(account, request.Word(), request.Count(), reply);
                break;
        }
    }

    private EntryReader Entries(int account, Direction direction, long from, long to = long.MaxValue) =>
        account < 0 ? default : graph.Entries(account, direction, from, to);

    /// <summary>
    /// Gives the list's length, its visible contacts between two times, and those times. Whole pages decide where it
    /// stops, and the times reach as far as they can without taking in another entry.
    /// </summary>
    private void WriteContacts(int list, WantedContacts wanted, long wholeFrom, WireWriter reply)
    {
        var ((from, to), most, isEarliestFirst) = wanted;
        var pages = list < 0 ? default : graph.Lists.PagesOf(list);
        var (first, last) = (EntryLists.PageAt(pages, from), Math.Min(EntryLists.PageAt(pages, to), pages.Length - 1));
        var (low, high) = isEarliestFirst ? (first, first) : (last, last);
        for (var count = 0; first <= last && count < most && (isEarliestFirst ? high < last : low > first);)
        {
            count += pages[isEarliestFirst ? ++high : --low].Count;
        }

        // Entries that tie with the last of a page may run on into later ones. They are sent with it.
        from = first <= last && low > first ? Math.Min(to, pages[low - 1].LastTime + 1) : from;
        to = first > last || high == pages.Length - 1 ? long.MaxValue : pages[high].LastTime;
        reply.Number(list < 0 ? 0 : graph.Lists.CountOf(list));
        var start = EntryLists.PageAt(pages, from);
        var before = start > 0 ? pages[start - 1].LastTime + 1 : long.MinValue;
        var entries = new EntryReader(pages[start..], graph.Lists.Texts, Place.First(long.MinValue), Place.Last(to));
        foreach (var entry in entries)
        {
            if (entry.Time < from)
            {
                before = entry.Time + 1;
            }
            else if (entry.Time >= wholeFrom)
            {
                break;
            }
            else if (entry.IsVisible)
            {
                reply.Text(entry.Other).Word(entry.Time);
            }
        }

        reply.Text([]).Word(before).Word(to);
    }

    private void WritePair(int payer, ReadOnlySpan<byte> payee, long from, long to, WireWriter reply)
    {
        var entries = from == to && payer >= 0
            ? graph.PaidTo(payer, payee, from)
            : Entries(payer, Direction.Out, from, to);
        foreach (var entry in entries)
        {
            _entriesRead++;
            if (entry.Stands && entry.Other.SequenceEqual(payee))
            {
                graph.WriteRecord(payer, entry, reply);
            }
        }

        reply.End();
    }

    private void WritePayments(int payer, long horizon, int mostPayees, int mostRecords, WireWriter reply)
    {
        _payees.Clear();
        var entries = Entries(payer, Direction.Out, horizon);
        var records = 0;
        while (_payees.Count <= mostPayees && records <= mostRecords && entries.MoveNext())
        {
            _entriesRead++;
            if (entries.Current.IsVisible)
            {
                records++;
                _payees.Add(graph.Partitioning.Hash(entries.Current.Other));
            }
        }

        var sent = _payees.Count > mostPayees ? PaymentsSent.ProofOfHub
            : records > mostRecords ? PaymentsSent.TooMany
            : PaymentsSent.All;
        reply.Number((int)sent);
        for (entries = Entries(payer, Direction.Out, horizon); sent != PaymentsSent.TooMany && entries.MoveNext();)
        {
            var entry = entries.Current;
            if (entry.IsVisible && (sent == PaymentsSent.All || _payees.Remove(graph.Partitioning.Hash(entry.Other))))
            {
                graph.WriteRecord(payer, entry, reply);
            }

            if (_payees.Count == 0)
            {
                break;
            }
        }

        reply.End();
    }

    private void WriteNames(NamePrefix prefix, int start, WireWriter reply)
    {
        var (end, found) = ((int)Math.Min(graph.Accounts.Limit, (long)start + NamesPerAnswer), 0);
        for (; start < end && found <= NamePrefix.MostShown; start++)
        {
            if (prefix.Leads(graph.Accounts[start]))
            {
                reply.Text(graph.Accounts[start]);
                found++;
            }
        }

        reply.Text([]).Number(start < graph.Accounts.Limit ? start : 0);
    }

    private void WriteAccount(int account, long horizon, int most, WireWriter reply)
    {
        var (paidFrom, receivedFrom) = (LatestFrom(Direction.Out), LatestFrom(Direction.In));
        reply.Flag(Math.Max(paidFrom, receivedFrom) <= horizon);
        foreach (var entry in Entries(account, Direction.Out, paidFrom))
        {
            if (entry.Stands)
            {
                graph.WriteRecord(account, entry, reply);
            }
        }

        reply.End();
        foreach (var entry in Entries(account, Direction.In, receivedFrom))
        {
            if (entry.Stands)
            {
                reply.Text(entry.Other).Word(entry.Time);
            }
        }

        reply.Text([]);

        long LatestFrom(Direction direction)
        {
            var pages = account < 0 ? default : graph.Lists.PagesOf(PartGraph.ListOf(account, direction));
            var start = pages.Length;
            for (var count = 0; start > 0 && count < most;)
            {
                count += pages[--start].Count;
            }

            return start == 0 ? horizon : Math.Max(horizon, pages[start - 1].LastTime);
        }
    }
}
