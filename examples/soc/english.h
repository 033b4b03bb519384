// The text that the ciphers encrypt: 3,576 characters.
#pragma once

constexpr char ENGLISH[] = R"(The ferry left the island twice a day, and for thirty years the same woman had sold the
tickets. She kept them in a tin box with a broken hinge, and she kept the timetable in her head. When the company
sent a machine to do her work, she set it on the counter, put a cloth over it at night, and went on counting the
passengers herself as they walked down the ramp. In the evening she compared her number with the one on its paper
roll. For eleven months the two agreed, and her nephew told her that she was wasting her time.

On a Tuesday in March they differed by sixty-four. Nobody had been left on the quay, and no money was missing. The
machine had simply come to believe, at some moment between noon and four o'clock, that a crowd had gone aboard. An
engineer came over on Friday with a case of instruments. He opened the cabinet, measured what could be measured, ran
every test in his book, and found nothing wrong at all. He said that such things happened now and then, that a
particle from a distant star might have passed through the building, and that it would very likely never happen
again. She asked him how he could know that it had not happened before, in some place where she was not counting.
He thought about this for the whole of the crossing home.

What troubled him was not the error, which had been harmless, but the luck by which it had been found. The same
board was fitted in the pumps at the harbour, in the signals on the coast railway, and in the cold store where the
island kept its medicines. Most of what such a board remembers is overwritten before anyone asks for it. Some of it
is checked, and a mistake there rings a bell. But a small part is trusted without question, and he could not have
said which part that was, or how large. He had drawn the circuit himself, and he did not know.

So he began to make a list. He took each wire in turn and asked what would follow if it were wrong: first at the
next gate, then at the edge of the chip, and at last on the counter where the tickets were sold. The first page took
him a week. There were nine thousand wires. He noticed, however, that many of his answers were alike, and that most
mistakes died quietly within a few steps of where they were born. Only those that reached the outside needed to be
followed any further, and those that arrived there looking the same could be followed together. By the end of the
summer he had taught a computer to keep the list, and it finished in one night what would have taken him all his
life.

The result fitted on a single sheet. Four registers mattered far more than the rest, and guarding them cost less
than the cloth that covered the machine. The company made the change without much interest, and new boards went out
to the pumps, the signals and the cold store in the ordinary course of repairs. Nothing happened afterwards, which
was the whole purpose, and so nobody thanked him.

He went back to the island once, on a cold windy morning in October, with no instruments and no reason to be
there. The gulls stood in a row on the roof of the shed. The woman took his coins, gave him a ticket from the
machine, and made a small mark with a pencil on the back of an envelope. He told her that she need not do that any
longer, and explained why, with figures. She listened carefully and said that she was very glad to hear it. Then the
bell rang for the return crossing, and as he walked down the ramp with the others he looked round, and saw her lips
moving. She had reached seventeen, and he was eighteen, and behind him came a boy with a bicycle.
)";
