// An ANTLR 4 grammar, as it stands. Paste one of yours over it.
grammar Query;

query  : 'select' columns+=NAME (',' columns+=NAME)*
         'from' table=NAME ('where' test)? EOF ;

test   : 'not' test                        # negation
       | l=test 'and' r=test               # conjunction
       | l=test 'or' r=test                # disjunction
       | NAME op=('<' | '=' | '>') value   # comparison
       | '(' test ')'                      # group
       ;

value  : NUMBER | STRING ;

NAME   : [a-z_]+ ;
NUMBER : [0-9]+ ;
STRING : '\'' ~'\''* '\'' ;
WS     : [ \t\r\n]+ -> skip ;
