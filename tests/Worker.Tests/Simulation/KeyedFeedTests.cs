using System.Buffers;
using LHGstore.Worker.Delivery;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Tests.Simulation;

public sealed class KeyedFeedTests
{
    private const int Keys = 3000;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Each_message_follows_from_the_last_while_a_takeover_is_still_listing_its_keys(int seed)
    {
        var random = new Random(seed);
        byte? Any() => random.Next(3) == 0 ? null : (byte)random.Next(3);
        var topic = Enumerable.Range(0, Keys).Select(_ => Any()).ToArray();
        var feed = new Numbers([.. topic.Select(value => random.Next(2) == 0 ? value : Any())]);
        var published = from key in Enumerable.Range(0, Keys)
                        where topic[key] is not null
                        select new LastMessage($"{key}", [topic[key]!.Value]);
        feed.TakeOver(new LastMessages(published), message =>
        {
            var change = (Change)message;
            Assert.Equal(topic[change.Number], change.Before);
            Assert.NotEqual(change.Before, change.After);
            topic[change.Number] = change.After;
        });

        var catchesUpAt = random.Next(20);
        for (var step = 0; feed.Step() || step <= catchesUpAt; step++)
        {
            for (var i = 0; i < 100; i++)
            {
                feed.Set(random.Next(Keys), Any());
            }

            if (step == catchesUpAt)
            {
                feed.CatchUp();
            }
        }

        Assert.Equal(feed.Values, topic);
    }

    [Fact]
    public void What_the_former_owner_never_sent_goes_before_the_other_differences()
    {
        var feed = new Numbers([.. Enumerable.Repeat<byte?>(1, Keys)]);
        var published = Enumerable.Range(0, Keys - 1).Select(key => new LastMessage($"{key}", [2]));
        List<KeyedMessage> sent = [];
        feed.TakeOver(new LastMessages(published), sent.Add);
        feed.CatchUp();
        while (feed.Step())
        {
        }

        Assert.Equal(new Change(Keys - 1, Before: null, After: 1), sent[0]);
        Assert.Equal(Keys, sent.Count);
    }

    private sealed record Change(int Number, byte? Before, byte? After) : KeyedMessage($"{Number}")
    {
        public override int Weight => 1;

        public override string TopicIn(TopicSettings topics) => topics.Alerts;

        public override void Write(IBufferWriter<byte> json, int? mostItems) => throw new NotSupportedException();
    }

    private sealed class Numbers(byte?[] values) : KeyedFeed(new ResultKind())
    {
        public byte?[] Values => values;

        protected override IEnumerable<string> StandingKeys =>
            Enumerable.Range(0, Keys).Where(key => values[key] is not null).Select(key => $"{key}");

        public void Set(int key, byte? value)
        {
            (var before, values[key]) = (values[key], value);
            if (before != value)
            {
                Send(new Change(key, before, value), isNew: before is null);
            }
        }

        protected override KeyedMessage? Difference(string key, LastMessage last)
        {
            var number = int.Parse(key, System.Globalization.CultureInfo.InvariantCulture);
            byte? before = last.Stands ? last.Gist[0] : null;
            return before == values[number] ? null : new Change(number, before, values[number]);
        }
    }
}
