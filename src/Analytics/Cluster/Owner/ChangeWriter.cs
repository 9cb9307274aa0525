using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// Sends the records that have changed in a cache to the parts that keep them, as <see cref="PartGraph"/> reads them.
/// </summary>
internal sealed class ChangeWriter(PaymentLedger ledger, PartRounds rounds, Partitioning partitioning)
{
    private readonly WireWriter[] _requests = rounds.NewRequests();
    private readonly WireWriter _change = new();
    private readonly HashSet<int> _stood = [];
    private readonly Dictionary<int, long> _sentSteps = [];

    /// <summary>
    /// Comes before a batch. Each repeat of a waiting cancel makes it a little younger, and a part keeps every time
    /// that it is sent, so it is sent one only for each step of expiry.
    /// </summary>
    public void NoteWaiting(EventBatch batch)
    {
        foreach (ref readonly var e in batch.Events)
        {
            var id = batch[e.Id];
            var number = e.Kind == EventKind.Cancel ? ledger.Transfers.Find(id, TextIndex.Hash(id)) : -1;
            if (number >= 0 && !ledger.Transfers[number].Has(TransferState.Arrived))
            {
                _sentSteps[number] = StepOf(ledger.Transfers[number].Time);
            }
        }
    }

    /// <summary>Follows a batch at once.</summary>
    public void WriteBatch()
    {
        _stood.UnionWith(ledger.Cancelled);
        foreach (ref readonly var link in _stood.Count > 0 ? ledger.Added : default)
        {
            _stood.Remove(link.Transfer);
        }

        Write();
        _stood.Clear();
        _sentSteps.Clear();
    }

    /// <summary>Between batches only the times of waiting cancels change. It takes no round if none has.</summary>
    public void Write()
    {
        Span<int> numbers = stackalloc int[256];
        for (int count; (count = ledger.Changed.Take(numbers)) > 0;)
        {
            foreach (var number in numbers[..count])
            {
                Add(number);
            }
        }

        rounds.Exchange(PartTask.Write, _requests);
    }

    private long StepOf(long time) =>
        ledger.Retention is { } retention ? time / (1 + (retention / PartSetup.StepsPerRetention)) : 0;

    private void Add(int number)
    {
        ref readonly var record = ref ledger.Transfers[number];
        var id = ledger.Transfers.IdOf(number, stackalloc byte[PackedUuid.TextBytes]);
        var idPart = partitioning.PartOf(id);
        if (!record.Has(TransferState.Arrived))
        {
            if (!_sentSteps.TryGetValue(number, out var step) || step != StepOf(record.Time))
            {
                _requests[idPart].Cancel(record.Time, id);
            }

            return;
        }

        var hasStood = !record.Stands && _stood.Contains(number);
        var from = ledger.Accounts[record.From];
        var to = ledger.Accounts[record.To];
        _change.Clear();
        if (!record.Stands && !hasStood)
        {
            _change.Cancel(record.Time, id);
        }

        var amount = ledger.Transfers.AmountText(record.Amount, stackalloc byte[PackedAmount.TextBytes]);
        _change.Transfer(
            record.Time, record.Has(TransferState.HasOwnTime), id, from, to, amount, ledger.CurrencyOf(number));
        if (hasStood)
        {
            _change.Cancel(record.Time, id);
        }

        var (payerPart, payeePart) = (partitioning.PartOf(from), partitioning.PartOf(to));
        _requests[payerPart].Raw(_change.Written);
        _requests[payeePart].Raw(payeePart != payerPart ? _change.Written : []);
        _requests[idPart].Raw(idPart != payerPart && idPart != payeePart ? _change.Written : []);
    }
}
